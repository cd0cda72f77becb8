"""Help pages that group their entries, with the common ones first."""

from typing import Any

from typer.core import TyperCommand, TyperGroup

COMMAND_GROUPS = {
    "Align": ("align", "train", "score", "eval"),
    "Use the links": ("tags", "project", "lexicon", "phrases"),
    "Correct and look inside": ("review", "report", "explain", "draw", "info"),
    "Work with other aligners": ("convert", "symmetrize", "fast-align"),
    "List what is built in": ("recipes", "grammars"),
}

_FLAG_GROUPS = {
    "Constraining the links": ("--known", "--constraint", "--beam"),
    "Reading the corpus": (
        *("--raw-side", "--encoding", "--input-format", "--columns", "--header", "--skip-bad-lines"),
    ),
    "Training": ("--dictionary", "--from", "--seed", "--resume", "--checkpoint", "--checkpoint-minutes"),
    "Running": ("--threads", "--memory", "--scheduler", "--engine", "--quiet", "--verbose"),
}
_COMMON_FLAGS = ("--output", "--model", "--raw", "--recipe", "--set", "--gold")
_MOST_UNGROUPED = 10


class GroupedCommand(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(name for name, _ in self._arguments())]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        for heading, rows in {"Arguments": self._arguments(), **self.flag_groups(ctx)}.items():
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows)

    def _arguments(self) -> list[tuple[str, str]]:
        arguments: list[Any] = [each for each in self.params if each.param_type_name == "argument"]
        return [(each.metavar or each.name.upper(), each.help or "") for each in arguments]

    def flag_groups(self, ctx: Any) -> dict[str, list[tuple[str, str]]]:
        """Each heading with its flags and their help. A flag that no group names is the command's own."""
        records = {
            max(each.opts, key=len): record
            for each in self.get_params(ctx)
            if each.param_type_name == "option" and (record := each.get_help_record(ctx))
        }
        groups = _FLAG_GROUPS if len(records) > _MOST_UNGROUPED and self.name != "fast-align" else {}
        if "--recipe" not in records:  # Then `--from` names a format, not a model.
            groups = {heading: flags for heading, flags in groups.items() if heading != "Training"}
        grouped = {
            heading: [records.pop(flag) for flag in flags if flag in records]
            for heading, flags in groups.items()
        }
        common = [records.pop(flag) for flag in _COMMON_FLAGS if flag in records]
        return {"Options": [*common, *records.values()], **grouped}


class GroupedCommands(TyperGroup):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        for heading, names in COMMAND_GROUPS.items():
            commands = [self.commands[name] for name in names if name in self.commands]
            with formatter.section(heading):
                formatter.write_dl([(f"{each.name:10}", summary_of(each)) for each in commands])
        with formatter.section("Options"):
            formatter.write_dl([each.get_help_record(ctx) for each in self.get_params(ctx)])


def summary_of(command: Any) -> str:
    """The first sentence of its help."""
    return " ".join(command.help.split()).split(". ")[0].removesuffix(".") + "."
