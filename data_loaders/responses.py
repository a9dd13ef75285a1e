"""Long and wide tables of drug response, to lines x drugs."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from data_loaders import headings, limits, screens
from data_loaders.cell_lines import index_lines, is_summary
from data_loaders.errors import InputError
from data_loaders.features import Profiles, merged_profiles
from data_loaders.journal import counted, quoted
from data_loaders.long_tables import (
    column_values,
    facts,
    find_line_column,
    find_partner,
    line_fact_columns,
    value_columns,
)
from data_loaders.matrix import Role, is_long, label_columns, orient, read_matrix
from data_loaders.measures import (
    Measure,
    bound_value,
    describe,
    is_measure,
    note_limits,
    preference,
    shared_measure,
)
from data_loaders.repeats import encode, in_one_spelling, mean, pivot_means
from data_loaders.tables.cells import is_missing
from data_loaders.tables.collector import Block, Indexes, Request
from data_loaders.tables.table import Table

RESPONSE = Role(
    "response", "drug", (*headings.DRUG, "entitystableid"), "numbers", bound_value, np.float64
)

_DRUG_HEADING = re.compile("(drug|compound|treatment)(tested|used|label|code)|test(drug|compound)")
_DRUG_ID = re.compile("drugid|compoundid|broadid|mastercpdid")
_CONDITION = re.compile(
    "dataset|metric|measure|parameter|time(point|h|hours)?|(dose|conc|concentration)([munμ]?m)?"
)
_MAX_PARTNER_COLUMNS = 30


def read_response(
    table: Table, known: Sequence[set[str]], annotations: Sequence[Table]
) -> tuple[Profiles, Measure]:
    """Read any response table. `known` holds the stems of the names in the other files."""
    source = screens.recognise(table)
    columns = _long_columns(table, source, set().union(*known))
    if columns is None:
        profiles, measure = _read_wide(table, source, known)
    else:
        profiles, measure = _read_long(table, source, *columns, annotations)
    unnamed = columns is not None and columns[1] is None
    if len(profiles.names) == 1 and (unnamed or table.journal.given("drug_name")):
        reason = f"{table.name} has no column of drugs"
        profiles.names = [table.journal.choose("drug_name", profiles.names[0], reason)]
    return profiles, measure


def _long_columns(table: Table, source: str, known: set[str]) -> tuple[int, int | None, int] | None:
    """Return the line, drug and value columns if the table is long. One drug needs no column."""
    journal, labels = table.journal, label_columns(table)
    if source == "CTRP":
        line, drug = table.find(["experimentid"]), table.find(["mastercpdid"])
    else:
        line = table.named(journal.given(RESPONSE.line_option) or "none")
        line = find_line_column(table, known) if line is None else line
        drug = table.find(["name", "broadid"] if source == "PRISM" else headings.DRUG)
    if drug is None:
        drug = next((c for c in table.text_columns if _DRUG_HEADING.fullmatch(table.keys[c])), None)
    numbers = value_columns(table, (line, drug))
    has_measure = any(is_measure(table.header[column]) for column in numbers)
    if line is None and has_measure:
        line = next((column for column in labels if column != drug), None)
    if drug is None and line is not None and len(table.header) <= _MAX_PARTNER_COLUMNS:
        drug = find_partner(table, line, labels + _code_columns(table, numbers))
        numbers = value_columns(table, (line, drug))
        unsure = drug is not None and len(numbers) > 1 and not has_measure
        if unsure and not journal.given(RESPONSE.orientation_option):
            problem = f"{table.name} repeats its cell lines, as a long table or replicates would."
            journal.ask(RESPONSE.orientation_option, problem)
    guess = line is not None and line != drug and (drug is not None or has_measure)
    guess = guess or bool(journal.given("response_value_column"))
    if not is_long(journal, RESPONSE, guess, "each row holds one cell line's response to one drug"):
        return None
    line = table.choose_column(RESPONSE.line_option, line, "it names cell lines", labels)
    if drug is not None or journal.given(RESPONSE.item_option):
        drug = table.choose_column(RESPONSE.item_option, drug, "it names drugs", labels)
    ranks = {column: preference(table.header[column]) for column in numbers}
    best = [column for column in numbers if ranks[column] == max(ranks.values())]
    reason = "it is the only column of numbers" if len(numbers) == 1 else "it is the best measure"
    measures = [column for column in labels if is_measure(table.header[column])]
    best = best or measures  # A measure that is mostly words gets an error that names the cell.
    if len({table.header[column] for column in best}) < len(best):
        raise InputError(
            f"{table.name}, line {table.last_header_line}: several columns are named "
            f"{quoted(table.header[best[0]])}. Use one header row, and name each after its drug."
        )
    value = best[0] if len(best) == 1 else None
    return line, drug, table.choose_column("response_value_column", value, reason, numbers)


def _code_columns(table: Table, numbers: list[int]) -> list[int]:
    """Return the columns of a few repeated whole numbers, which may be drugs' IDs."""
    return [
        column
        for column in range(len(table.header))
        if len(numbers) > (column in numbers)
        and not _CONDITION.fullmatch(table.keys[column])
        and not is_measure(table.header[column])
        and all(cell.isdigit() for cell in table.sample(column))
        and 1 < len(set(table.sample(column))) <= len(table.preview) / 4
    ]


def _read_wide(table: Table, source: str, known: Sequence[set[str]]) -> tuple[Profiles, Measure]:
    matrix = orient(read_matrix(table, RESPONSE), RESPONSE, known)
    infinite = np.isinf(matrix.values)
    matrix.values[infinite] = np.nan
    note_limits(table.name, matrix.words, int(infinite.sum()), table.journal)
    drugs = _drug_names(table, matrix.columns)
    profiles = merged_profiles(matrix, encode(drugs), mean, "the mean", "drug")
    if heading := shared_measure(profiles.names):
        return profiles, describe(heading, "")
    if source == "cBioPortal" and any(word.startswith(">") for word in matrix.words):
        return profiles, Measure("IC50 or EC50", "resistant", "cBioPortal caps concentrations so")
    return profiles, describe("response", "")


def _drug_names(table: Table, cells: Sequence[str]) -> list[str]:
    names = in_one_spelling(table.name, cells, "drug", table.journal)
    keys = Counter(map(headings.plain, set(names)))
    alike = (name for name in set(names) if keys[headings.plain(name)] > 1)
    text = f"{table.name} has {{n}} that differ only in punctuation; they are kept apart."
    table.journal.note_any("warning", text, "drug name", alike)
    nameless = {name for name in set(names) if name in ("", "NA", "#N/A") or is_summary(name)}
    if nameless:
        count = counted(sum(name in nameless for name in names), "row")
        table.journal.note(
            "warning", f"{table.name}: left out {count} without a drug's name.", nameless - {""}
        )
    return ["" if name in nameless else name for name in names]


def _read_long(
    table: Table, source: str, line: int, drug: int | None, value: int, others: Sequence[Table]
) -> tuple[Profiles, Measure]:
    file, journal = table.name, table.journal
    described = [column for column in line_fact_columns(table, line) if column != drug]
    ids = [c for c, key in enumerate(table.keys) if _DRUG_ID.fullmatch(key) and c != drug]
    conditions = [c for c, key in enumerate(table.keys) if _CONDITION.fullmatch(key) and c != value]
    checks = headings.find_all(table.keys, screens.PRISM_COLUMNS)
    unit = table.find(("unit", "units"))
    checks += [] if unit is None else [unit]
    wanted = {
        line,
        value if drug is None else drug,
        value,
        *described,
        *ids,
        *conditions,
        *checks,
    }
    block = table.read(Request(sorted(wanted)))

    names = block.texts[line]
    drugs = [table.title(value)] * len(names) if drug is None else block.texts[drug]
    if source == "CTRP" and table.keys[line] == "experimentid":
        names, drugs = screens.ctrp_names(table, block, others)
    lines, rows = index_lines(file, names, facts(table, block, described), journal)
    drugs = _drug_names(table, drugs)
    for column in ids:
        drugs = _tell_apart(table, block, drugs, column)
    for column in conditions:
        if len(np.unique(_pairs(rows, encode(drugs)[1]))) < len(rows):
            drugs = _tell_apart(table, block, drugs, column)
    if unit is not None:
        _check_units(table, drugs, block.texts[unit])
    distinct, columns = encode(drugs)
    if not distinct:
        raise InputError(f"{file} names no drug. Choose its column with --response-drug-column.")
    limits.check_shape(file, len(lines.names), 4 * len(distinct))

    values, words = column_values(table, block, value, RESPONSE)
    if source == "PRISM":
        rows[screens.prism_rejects(table, block, _pairs(rows, columns), np.isfinite(values))] = -1
    bounds = Counter(cell for cell in block.texts[value] if cell in words)
    note_limits(file, bounds, int(np.isinf(values[rows >= 0]).sum()), journal)
    means, counts = pivot_means(rows, columns, values, (len(lines.names), len(distinct)))
    pairs = (f"{lines.names[row]}: {distinct[column]}" for row, column in np.argwhere(counts > 1))
    text = f"{file}: took the mean of the repeated measurements of {{n}}."
    journal.note_any("transformed", text, "line and drug pair", pairs)
    means[np.isinf(means)] = np.nan
    return Profiles(lines, distinct, means), describe(table.title(value), source)


def _check_units(table: Table, drugs: list[str], units: list[str]) -> None:
    first: dict[str, str] = {}
    for drug, unit in sorted(set(zip(drugs, units, strict=True))):
        unit = unit.casefold().replace("\N{GREEK SMALL LETTER MU}", "u")
        if drug and not is_missing(unit) and first.setdefault(drug, unit) != unit:
            raise InputError(
                f"{table.name} gives {quoted(drug)} in both {quoted(first[drug])} and "
                f"{quoted(unit)}. Convert its values to one unit."
            )


def _pairs(rows: Indexes, columns: Indexes) -> Indexes:
    return np.asarray(rows * (columns.max() + 2) + columns)


def _tell_apart(table: Table, block: Block, drugs: list[str], column: int) -> list[str]:
    """Add an ID or a condition to the name of each drug that has several."""
    entries = list(zip(drugs, block.texts[column], strict=True))
    kinds = defaultdict(set)
    for drug, kind in set(entries):
        if drug and kind:
            kinds[drug].add(kind.casefold())
    several = {drug for drug, found in kinds.items() if len(found) > 1}
    text = f"{table.name}: {{n}} with more than one {table.title(column)} got a name for each."
    table.journal.note_any("transformed", text, "drug", several)
    return [f"{drug} ({kind})" if kind and drug in several else drug for drug, kind in entries]
