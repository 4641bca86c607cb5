// All content comes from report.json as strings, so nothing that a user wrote is read as markup.
#let report = json("report.json")
#let muted = rgb("#48515a")
#set document(title: report.title)
#set page(paper: "a4", margin: (x: 20mm, y: 20mm), numbering: "1 / 1")
#set text(font: report.fonts, size: 9pt, hyphenate: false)
#set par(leading: 0.6em)
#show heading.where(level: 1): set text(size: 12pt)
#show heading.where(level: 2): set text(size: 9.5pt)
#show heading: set block(above: 1.5em, below: 0.8em)

#let bar(colour, fill, body) = block(width: 100%, inset: 7pt, fill: fill, stroke: (left: 2.5pt + colour), breakable: false, body)
#let entry(item) = if item.at(0) == "" { item.at(1) } else [#strong(item.at(0)) #item.at(1)]

#text(size: 15pt, weight: "bold", report.title)

#for part in report.blocks {
  if part.kind == "heading" { heading(level: 1, part.text) }
  else if part.kind == "subheading" { heading(level: 2, part.text) }
  else if part.kind == "lead" { bar(rgb("#0b4f8a"), rgb("#eef4f9"), strong(part.text)) }
  else if part.kind == "small" { block(text(size: 8pt, fill: muted, part.text)) }
  else if part.kind == "findings" { for item in part.items { bar(rgb("#b25a00"), rgb("#fdf6ec"), entry(item)) } }
  else if part.kind == "list" { list(..part.items.map(entry)) }
  else if part.kind == "figure" {
    block(breakable: false, above: 1.2em, {
      image(part.name + ".svg", width: 100%)
      text(size: 8pt, fill: muted, part.caption)
    })
  } else if part.kind == "table" {
    set text(size: 8pt)
    block(breakable: part.rows.len() > 12, table(
      columns: part.header.len(),
      inset: (x: 5pt, y: 3.5pt),
      align: (x, y) => if x in part.numeric { right } else { left },
      stroke: (x, y) => (bottom: if y == 0 { 0.8pt } else { 0.3pt + rgb("#c5ccd3") }),
      table.header(..part.header.map(strong)),
      ..part.rows.flatten(),
    ))
  } else { block(part.text) }
}
