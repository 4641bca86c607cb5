// All content comes from report.json as strings, so nothing that a user wrote is read as markup.
#let report = json("report.json")
#let muted = rgb("#48515a")
#set document(title: report.title, date: none)
#set page(paper: "a4", margin: (x: 20mm, y: 18mm), numbering: "1 / 1")
#set text(font: report.fonts, size: 9pt, hyphenate: false)
#set par(leading: 0.6em)
#show heading.where(level: 1): set text(size: 12pt)
#show heading.where(level: 2): set text(size: 9.5pt)
#show heading: set block(above: 1.25em, below: 0.7em)

#let bar(colour, fill, body) = block(width: 100%, inset: 6pt, spacing: 0.6em, fill: fill, stroke: (left: 2.5pt + colour), breakable: false, body)
#let small(body) = block(text(size: 8pt, fill: muted, body))
#let entry(item) = if item.lead == "" { item.text } else [#strong(item.lead) #item.text]

#let formula(node) = {
  let parts = node.children.map(formula)
  if node.tag == "mfrac" { math.frac(..parts) }
  else if node.tag == "msqrt" { math.sqrt(parts.join()) }
  else if node.tag == "msup" { math.attach(parts.at(0), t: parts.at(1)) }
  else if node.tag == "msub" { math.attach(parts.at(0), b: parts.at(1)) }
  else if node.tag == "mover" { math.accent(parts.at(0), sym.dot) }
  else if node.tag == "mspace" { h(0.17em) }
  else if parts.len() > 0 { math.lr(parts.join()) }
  else if node.text.clusters().len() == 1 and node.tag != "mn" and not node.upright { symbol(node.text) }
  else if node.tag == "mi" { math.op(node.text) }
  else { math.upright(node.text) }
}

#text(size: 15pt, weight: "bold", report.title)

#for part in report.blocks {
  if part.kind == "heading" { heading(level: 1, part.text) }
  else if part.kind == "subheading" { heading(level: 2, part.text) }
  else if part.kind == "equation" { bar(rgb("#0b4f8a"), rgb("#eef4f9"), text(size: 12pt, math.equation(block: true, formula(part.tree)))) }
  else if part.kind == "code" { block(raw(part.text)) }
  else if part.kind == "doubt" { bar(rgb("#b00020"), rgb("#fdecec"), strong(part.text)) }
  else if part.kind == "byline" { block(text(fill: muted, part.text)) }
  else if part.kind in ("steps", "references") {
    set text(size: if part.kind == "steps" { 8.5pt } else { 7.5pt })
    set par(hanging-indent: 1.5em, spacing: 0.65em)
    for item in part.items { par(entry(item)) }
    v(0.5em)
  }
  else if part.kind == "small" { small(part.text) }
  else if part.kind == "findings" { for item in part.items { bar(rgb("#b25a00"), rgb("#fdf6ec"), entry(item)) } }
  else if part.kind == "list" { list(..part.items.map(entry)) }
  else if part.kind == "figure" {
    block(breakable: false, above: 1.2em, {
      image(part.name + ".svg", width: 100%)
      text(size: 8pt, fill: muted, part.caption)
    })
  } else if part.kind == "table" {
    let size = if part.columns.len() > 10 { 6.2pt } else if part.wide { 7.2pt } else { 7.8pt }
    text(size: size, block(breakable: part.rows.len() > 12, table(
      columns: part.columns.len(),
      inset: (x: if part.columns.len() > 10 { 3pt } else { 4pt }, y: 2.8pt),
      align: (x, y) => if part.columns.at(x).numeric { right } else { left },
      stroke: (x, y) => (bottom: if y == 0 { 0.8pt } else { 0.3pt + rgb("#c5ccd3") }),
      table.header(..part.columns.map(column => strong(column.title))),
      ..part.rows.flatten(),
    )))
    if part.key != "" { small(part.key) }
  } else { block(part.text) }
}
