"""Overrides for everything that loading works out by itself."""

from dataclasses import dataclass, field, fields

from data_loaders.errors import InputError

LINES_IN_ROWS = "lines-in-rows"
LINES_IN_COLUMNS = "lines-in-columns"
LONG = "long"
ORIENTATIONS = (LINES_IN_ROWS, LINES_IN_COLUMNS, LONG)


def _option(text: str, *choices: str) -> str | None:
    metadata = {"help": text, "choices": choices} if choices else {"help": text}
    return field(default=None, metadata=metadata)


def flag(option: str) -> str:
    """Return the command-line flag of a `LoadOptions` field."""
    return "--" + option.replace("_", "-")


@dataclass(frozen=True, kw_only=True)
class LoadOptions:
    """How to read the files. A field left at None is worked out and reported as a `Guess`.

    Each field's metadata holds its `help` and, where they are fixed, its `choices`.
    """

    expression_orientation: str | None = _option(
        "Where the expression file has its cell lines.", *ORIENTATIONS
    )
    expression_line_column: str | None = _option("Expression column that names the cell lines.")
    expression_gene_column: str | None = _option("Expression column that names the genes.")
    expression_value_column: str | None = _option("Column of values in a long expression table.")
    expression_scale: str | None = _option(
        "Scale of the expression values; linear ones become log2(x + 1).", "linear", "log"
    )
    expression_sheet: str | None = _option("Workbook sheet, or file in a zip, with expression.")

    mutations_orientation: str | None = _option(
        "Where the mutation file has its cell lines.", *ORIENTATIONS
    )
    mutations_line_column: str | None = _option("Mutation column that names the cell lines.")
    mutations_gene_column: str | None = _option("Mutation column that names the genes.")
    mutations_sheet: str | None = _option("Workbook sheet, or file in a zip, with mutations.")
    copy_number: str | None = _option(
        "What to do with amplifications and deletions in the mutation file.", "drop", "keep"
    )
    blank_calls: str | None = _option(
        "What a blank in a mutation matrix means.", "wild-type", "unknown"
    )
    lines_without_mutations: str | None = _option(
        "What a cell line with no mutation in any gene is.", "wild-type", "unsequenced"
    )

    response_orientation: str | None = _option(
        "Where the response file has its cell lines.", *ORIENTATIONS
    )
    response_line_column: str | None = _option("Response column that names the cell lines.")
    response_drug_column: str | None = _option("Response column that names the drugs.")
    response_value_column: str | None = _option("Response column to analyse, such as AUC.")
    response_transform: str | None = _option(
        "Transformation of the response; log10 suits concentrations.", "none", "log10"
    )
    response_sheet: str | None = _option("Workbook sheet, or file in a zip, with responses.")
    drug_name: str | None = _option("Name of the drug in a response file that holds only one.")
    higher_is: str | None = _option(
        "What a higher response means.", "sensitive", "resistant", "unknown"
    )

    lineage_column: str | None = _option("Column with each line's tissue, or 'none'.")
    annotations_sheet: str | None = _option("Workbook sheet, or file in a zip, with annotations.")

    encoding: str | None = _option("Encoding of files that are not Unicode, such as cp1250.")
    decimal_mark: str | None = _option(
        "Decimal mark of files whose numbers read both ways, such as 1,234.", "point", "comma"
    )

    def __post_init__(self) -> None:
        for option in fields(self):
            value, choices = getattr(self, option.name), option.metadata.get("choices")
            if value is not None and choices and value not in choices:
                raise InputError(
                    f"{flag(option.name)} cannot be {value!r}. Choose from: {', '.join(choices)}."
                )
