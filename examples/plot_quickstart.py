"""
Quickstart: which regions inform another?
=========================================

nitime ships a resting-state fMRI recording of 250 volumes. We ask which regions' pasts tell the
same thing about the left posterior cingulate cortex, and which tell something only together.
Then we forecast that region in a Pipeline.
"""

# %%
# Find the multiplets
# -------------------
# The target is a column of ``X``. The selector recognises it, and conditions on its past.
from importlib.resources import files

import matplotlib.pyplot as plt
import pandas as pd
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import Pipeline

from sklearn_hoi import DynamicOInfoSelector
from sklearn_hoi.plot import SearchPathDisplay

recording = pd.read_csv(files("nitime") / "data" / "fmri_timeseries.csv")
X = recording.drop(columns=["WM", "Vent", "Brain"])  # not regions, but nuisance signals
y = X["LPCC"]

selector = DynamicOInfoSelector(order=4).fit(X, y)
for mode, regions in selector.multiplets_.items():
    print(f"{mode} about LPCC: {', '.join(regions)}")

# %%
# A search always finds something. ``alpha`` keeps only what beats the same search on surrogates.
tested = DynamicOInfoSelector(order=4, alpha=0.05, random_state=0).fit(X, y)
print(tested.path_[["mode", "features", "value", "pvalue"]].round(3).to_string(index=False))

# %%
# Forecast with them
# ------------------
# With ``output="lags"`` the next step sees only the pasts of the target and the chosen regions.
# The last 50 volumes are held out of the grid search.
pipeline = Pipeline([("select", DynamicOInfoSelector(output="lags")), ("predict", Ridge())])
grid = {"select__lag": [1, 2, 3], "select__order": [2, 3, 4]}
search = GridSearchCV(pipeline, grid, cv=TimeSeriesSplit(3)).fit(X[:200], y[:200])
forecast = search.predict(X)[200:]
print(f"Best: {search.best_params_}, with a cross-validated R2 of {search.best_score_:.2f}")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
SearchPathDisplay.from_estimator(selector, ax=left)
left.set_title("Regions whose pasts inform LPCC")
right.plot(y[200:], color="grey", label="recorded")
right.plot(y.index[200:], forecast, color="black", label="forecast, one volume ahead")
right.set(title="Held-out volumes", xlabel="Volume", ylabel="LPCC signal (arbitrary units)")
right.legend(frameon=False)
figure.savefig("quickstart.png", dpi=110)
print("Saved quickstart.png")
