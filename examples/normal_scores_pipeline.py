"""Normal scores in a scikit-learn pipeline, which scores new rows against the fitted ones.

The data are the Wisconsin breast cancer measurements (Wolberg, Street and Mangasarian, 1995), from
scikit-learn. Most columns are skewed, which linear discriminant analysis does not expect.
"""

from sklearn.datasets import load_breast_cancer
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from approxnorm.integrations.sklearn import NormalScores

measurements, diagnosis = load_breast_cancer(return_X_y=True)
for label, steps in {"as measured": [], "normal scores": [NormalScores()]}.items():
    model = make_pipeline(*steps, LinearDiscriminantAnalysis())
    accuracy = cross_val_score(model, measurements, diagnosis, cv=10).mean()
    print(f"{label:14} accuracy {accuracy:.3f}")
