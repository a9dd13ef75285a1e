"""What a first-time reader of the results asks, with the answers."""

from nlnr.analysis.finding import rows_of
from nlnr.analysis.results import Results
from nlnr.figures.style import effect_unit
from nlnr.ui import text


def common_questions(results: Results, drug: str) -> None:
    tests = rows_of(results, drug)["tests"].iloc[0]
    by_chance = round(tests * (1 - results.settings.confidence))
    answers = {
        "What is the effect?": f"{effect_unit(results.cohort)}, between cell lines that are alike "
        "in the other genes. A plain correlation also credits a gene with the work of every gene "
        "that moves with it; this does not."
        + " SD is the standard deviation across cell lines."
        * ("expression" in results.cohort.kinds),
        "Why is a gene not significant when its interval misses zero?": "An interval speaks for "
        f"one gene, chosen in advance. Of {tests:,} genes with no effect, about {by_chance:,} "
        "would miss zero by luck, so significance asks for much more. And a rare mutation can have "
        "a tight interval but a modest p-value, because a few unusual lines could be carriers by "
        "chance. Then trust the p-value.",
        "What are Boosted NLNR and D-LASSO?": "Two ways to hold the other genes fixed. Boosted "
        "NLNR adjusts each gene for the few that are correlated with it or explain the response. "
        "D-LASSO, the established method, fits all genes at once. A gene that both find is the "
        "safer bet.",
    }
    if results.settings.groups:
        answers["What is a look-alike?"] = (
            "A gene so closely correlated with another, as in one amplicon, that the data cannot "
            "say which of them matters. They share a row, which shows the one with the strongest "
            "evidence. That need not be the driver."
        )
    text.unfolding(answers.items())
