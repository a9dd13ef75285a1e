"""Mutation calls written as words, and which kinds of variant change a protein."""

import re
from functools import lru_cache

from data_loaders.headings import plain

# Marks an empty cell, which may mean wild type where NA does not. Any call outranks it.
BLANK = -(2.0**-100)

_WILD_TYPE = re.compile(
    r"wt|w|wild(type)?|wtnci|ref(erence)?|normal|neg(ative)?|no?|false|absent|un(mutated|altered)"
    r"|no[nt]?(mut(ant|ated|ations?)?|detected|altered|alteration)"
)
_MUTANT = re.compile(r"m|mt|y|yes|true|x|pos(itive)?|present|altered|het(erozygous)?|hom(ozygous)?")
_MUTANT_PART = re.compile(
    r"mut|missense|nonsense|frame.?shift|in.?frame|splice|trunc|stop.?(gain|los)|fusion"
    r"|hotspot|damaging|non.?syn|(?<![a-z])(del|deletion|ins|insertion|indel|dup|itd|snv)(?![a-z])",
    re.I,
)
_RESIDUE = (
    "(?:Ala|Arg|Asn|Asp|Cys|Gln|Glu|Gly|His|Ile|Leu|Lys|Met|Phe|Pro|Ser|Thr|Trp|Tyr|Val"
    "|[ACDEFGHIKLMNPQRSTVWY])"
)
_PROTEIN_CHANGE = re.compile(
    rf"(?<![A-Za-z\d])(?:p\.)?({_RESIDUE})\d+({_RESIDUE}(?![A-Za-z\d])|[*X=?]|fs|Ter|del|ins|dup|_)"
    r"|(?<![A-Za-z\d])[pc]\.[\w*?(-]",
    re.I,
)
_NEUTRAL_TERM = re.compile(
    r"silent|(substitutioncoding)?silent|synonymous(variant|snv)?|(start|stop)retainedvariant"
    r"|intron(ic|variant)?|igr|intergenic(variant|region)?|(linc)?rna|[35](prime)?(utr|flank)"
    r"(variant)?|utr[35]|(up|down)stream(genevariant)?|noncoding\w*|nmdtranscriptvariant"
    r"|splice(region(variant)?|polypyrimidinetractvariant|donor(region|5thbase)variant)"
    r"|regulatoryregionvariant|tfbindingsitevariant|maturemirnavariant|targetedregion"
)


@lru_cache(1 << 16)
def call_value(word: str, _mark: str = ".") -> float | None:
    """Return 1 for a word that calls a mutation, 0 for wild type, and None for any other."""
    key = plain(word)
    if _WILD_TYPE.fullmatch(key) or (key and is_neutral(word)):
        return 0.0
    if changes := _PROTEIN_CHANGE.findall(word):
        return float(any(not old or new.lower() not in (old.lower(), "=") for old, new in changes))
    is_mutant = word in ("+", "✓", "✔") or _MUTANT.fullmatch(key) or _MUTANT_PART.search(word)
    return 1.0 if is_mutant else None


def is_neutral(consequence: str) -> bool:
    """Tell whether every term of a MAF or VEP consequence leaves the protein as it is."""
    return all(_NEUTRAL_TERM.fullmatch(plain(term)) for term in re.split("[&,;]", consequence))
