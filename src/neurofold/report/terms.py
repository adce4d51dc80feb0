"""What the terms of statistics mean. A page explains those that it uses."""

import re

MEANINGS = {
    "95% interval": "The range in which the figure for all such subjects most likely lies.",
    "Accuracy": "The share of answers that are right.",
    "ANOVA": "A test of whether the means of groups differ by more than chance would make them.",
    "AUC": "The area under the ROC curve: how often an example of a class scores higher for it than "
    "another example does. 0.5 is chance, and 1 is perfect.",
    "Balanced accuracy": "The share recognised of each group, averaged, so that a rare one counts as much "
    "as a common one.",
    "Brier score": "The mean squared distance of the stated probabilities from what was true. 0 is perfect, "
    "and 1 is the worst.",
    "Brier skill": "The share by which the Brier score is below that of giving everyone the same curve. "
    "0 is no gain, and 1 is perfect.",
    "Calibration error": "How far a stated probability lies, on average, from how often it came true. "
    "0 is perfect.",
    "Censored": "Followed only until some time at which the event had not come.",
    "Cohen's d": "The distance between two means, in standard deviations. 0.2 is small, and 0.8 is large.",
    "Concordance": "The share of pairs in which the one with the earlier event had the higher risk. 0.5 is "
    "chance, and 1 is perfect.",
    "Confound": "Something other than the condition that goes with the label, and that a model may learn "
    "in its place.",
    "Correlation": "How closely two quantities rise together along a straight line. 0 is not at all, and 1 "
    "is exactly.",
    "F1": "The harmonic mean of sensitivity and precision. It is high only if both are, and 1 is perfect.",
    "Fold": "One division of the data into a part that a model is trained on and a part that tests it.",
    "Held-out": "Not used to train the model that is being scored.",
    "Inner": "Measured within the training data alone, to make a choice before the test.",
    "Integrated Brier score": "The Brier score of the chance of no event, averaged over time.",
    "Kaplan-Meier": "The observed share without the event over time, allowing for those who were not "
    "followed to the end.",
    "Kappa": "Agreement beyond chance. 0 is chance, and 1 is perfect.",
    "Limits of agreement": "The range that holds about 95% of the errors.",
    "Log loss": "The mean of minus the logarithm of the probability given to the truth. 0 is perfect, and "
    "a confident mistake costs much.",
    "Log-odds": "A probability p on an unbounded scale, ln(p / (1 - p)). 0 is 50%, 1 is 73%, and 2 is 88%.",
    "Log-odds accounted for": "How much of the distance between two classes' scores comes from one part of "
    "the signal. The more, the more the model relies on that part.",
    "MAE": "The mean absolute error: how far a prediction is from the truth on average, in the truth's unit.",
    "MCC": "The Matthews correlation coefficient of answers and labels. 0 is chance, 1 is perfect, and "
    "below 0 is worse than chance.",
    "Overconfidence": "The mean probability of the answers given, less the share of them that are right.",
    "Permutation test": "Training again on shuffled labels, to see how often chance does as well.",
    "Precision": "Of all that the model reported as present, the share that really was.",
    "Precision-recall area": "Precision averaged over all sensitivities. Chance gives the share of "
    "positives, and 1 is perfect.",
    "Rank-sum": "A test of whether one group's values tend to be higher than another's, by their order.",
    "Ridge penalty": "How strongly a linear model's weights are shrunk. More gives a simpler model.",
    "RMSE": "The root mean squared error, in the truth's unit. Large errors count more than in the MAE.",
    "ROC": "The curve of the share found against the share of false alarms, as the threshold moves.",
    "R\N{SUPERSCRIPT TWO}": "The share of the truth's variance that the predictions explain. Always giving "
    "the mean scores 0, and 1 is perfect.",
    "Sensitivity": "Of all that was really present, the share that the model found.",
    "Specificity": "Of all that was really absent, the share that the model did not report.",
    "Stratum": "A group that is alike in one fact, so that this fact cannot explain differences within it.",
    "t-SNE": "A map that draws similar examples close together. Its axes and long distances mean nothing.",
    "Trivial baseline": "A model on a few plain numbers, such as the amplitude. A useful model does better.",
}


def terms_in(text: str) -> dict[str, str]:
    """The meanings of those that a text uses, and of those that these meanings use."""
    used = {term for term in MEANINGS if _uses(text, term)}
    explained = " ".join(MEANINGS[term] for term in used)
    return {term: meaning for term, meaning in MEANINGS.items() if term in used or _uses(explained, term)}


def _uses(text: str, term: str) -> bool:
    words = "[- ]".join(map(re.escape, re.split("[- ]", term)))
    # An abbreviation counts only in capitals, since `roc` or `mae` may be a name.
    return bool(re.search(rf"(?<!\w){words}s?(?!\w)", text, 0 if term.isupper() else re.IGNORECASE))
