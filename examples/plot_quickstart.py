"""
Quickstart: what announces next quarter's investment?
=====================================================

statsmodels ships fifty years of quarterly figures on the US economy, from the Federal Reserve Bank
of St. Louis and the Bureau of Labor Statistics. The growth of investment is all but unpredictable
from its own past. We ask which other series announce it, test the answer, and then forecast twenty
years that the selector has not seen.
"""

# %%
# Select, and test
# ----------------
# Levels trend, and series that trend seem to predict one another, so we take changes. The target
# is a column of ``X``: the selector recognises it, and conditions on its past. A search always
# finds something, so ``alpha`` keeps only what beats the same search on surrogates.
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from statsmodels.datasets import macrodata

from sklearn_hoi import DynamicOInfoSelector
from sklearn_hoi.plot import SearchPathDisplay

AMOUNTS = {
    "realinv": "investment",
    "realgdp": "GDP",
    "realcons": "consumption",
    "realgovt": "government",
    "realdpi": "income",
    "m1": "money",
}
RATES = {"unemp": "unemployment", "tbilrate": "interest", "infl": "inflation"}
levels = macrodata.load_pandas().data.set_axis(pd.period_range("1959Q1", "2009Q3", freq="Q"))
X = pd.concat([100 * np.log(levels[list(AMOUNTS)]), levels[list(RATES)]], axis=1)
X = X.diff().dropna().rename(columns=AMOUNTS | RATES)
past, future = X[:"1989Q4"], X["1990Q1":]


def fit_forecaster(frame, alpha=0.05):
    selector = DynamicOInfoSelector(order=4, output="lags", alpha=alpha, random_state=0)
    return make_pipeline(selector, LinearRegression()).fit(frame, frame["investment"])


model = fit_forecaster(past)
for mode, features in model[0].multiplets_.items():
    print(f"{mode} about investment: {', '.join(features) or 'none passes the test'}")

# %%
# Forecast, beside the baseline
# -----------------------------
# With ``output="lags"`` the regression sees only the last quarter of the target and of the chosen
# series. Being redundant, those tell much the same news, and consumption carries most of it. On
# surrogates, in which the other series are shifted against investment, the gain has to vanish.
own_past = fit_forecaster(past[["investment"]], alpha=None)
r2 = model.score(future, future["investment"])
r2_own = own_past.score(future[["investment"]], future["investment"])
print(f"Held-out R2: {r2:.2f} with the selected series, {r2_own:.2f} from the own past alone")

r2_surrogates = []
for shift in range(10, 200, 10):
    moved = pd.DataFrame(np.roll(X, shift, axis=0), X.index, X.columns)
    moved["investment"] = X["investment"]
    surrogate_model = fit_forecaster(moved.loc[past.index])
    r2_surrogates.append(surrogate_model.score(moved.loc[future.index], future["investment"]))
print(f"Held-out R2 on {len(r2_surrogates)} surrogates: at most {max(r2_surrogates):.2f}")

figure, (left, right) = plt.subplots(
    1, 2, figsize=(11, 4), width_ratios=[2, 3], layout="constrained"
)
SearchPathDisplay.from_estimator(model[0], ax=left)
left.set_title("The tested search, 1959 to 1989")
quarters = future.index.to_timestamp()
right.plot(quarters, future["investment"], color="0.7", label="recorded")
right.plot(
    quarters,
    own_past.predict(future[["investment"]]),
    "k--",
    label=f"own past alone: R² {r2_own:.2f}",
)
right.plot(
    quarters,
    model.predict(future),
    color="#D55E00",
    lw=2,
    label=f"with the selected series: R² {r2:.2f}",
)
right.set(title="Forecasts one quarter ahead, on held-out years", ylabel="Growth of investment (%)")
right.plot([], [], " ", label=f"on surrogates: R² at most {max(r2_surrogates):.2f}")
right.legend(frameon=False, loc="lower left")
figure.savefig("quickstart.png", dpi=110)
print("Saved quickstart.png")
