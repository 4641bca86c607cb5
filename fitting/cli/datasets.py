"""pipefit datasets."""

import shlex
from argparse import Namespace

from fitting.cli.console import say
from fitting.datasets.catalogue import at_hand, catalogue, fetch, find_dataset
from fitting.errors import InputError
from fitting.storage.output import staged
from fitting.storage.paths import user_path


def datasets(arguments: Namespace) -> None:
    chosen = [find_dataset(name) for name in arguments.names]
    if arguments.action == "list":
        for dataset in chosen or catalogue().values():
            state = "at hand" if dataset.built_in or at_hand(dataset) else "not fetched"
            say([f"{dataset.name} ({state})", f"    {dataset.title}", f"    {dataset.credit}"])
    elif arguments.action == "fetch":
        if not chosen:
            raise InputError("Name the data set to fetch. `pipefit datasets` lists them.")
        for dataset in chosen:
            data, rig = fetch(dataset)
            if arguments.out:
                with staged(user_path(arguments.out)) as scratch:
                    for path in (data, rig):
                        (scratch / path.name).write_bytes(path.read_bytes())
                data, rig = (user_path(arguments.out) / path.name for path in (data, rig))
            say(
                [
                    f"{dataset.name}: {dataset.credit}",
                    "  " + shlex.join(["pipefit", "run", str(data), "--rig", str(rig)]),
                ]
            )
    else:
        _run(arguments)


def _run(arguments: Namespace) -> None:
    from fitting import pipeline
    from fitting.cli.stages import run_inputs
    from fitting.ingestion.formats.sources import gather
    from fitting.reporting.to_check import in_brief
    from fitting.reporting.wording import headline

    missing = []
    for dataset in map(find_dataset, arguments.names or catalogue()):
        files = fetch(dataset) if dataset.built_in else at_hand(dataset)
        if files is None:
            missing.append(dataset.name)
            continue
        out = user_path(arguments.out or "pipefit-out") / dataset.name
        data, rig = files
        results, _ = run_inputs(*gather(data), pipeline.settings(rig, {}), rig, out, ["html"])
        findings = [f"  {item.lead} {item.text}" for item in in_brief(results)]
        say([str(out / "report.html"), f"  {headline(results)}", *findings])
    if missing and arguments.names:
        raise InputError(f"{missing[0]} is not at hand. Download it with `pipefit datasets fetch {missing[0]}`.")
    if missing:
        say(f"Not at hand: {', '.join(missing)}. `pipefit datasets fetch NAME` downloads one.")
