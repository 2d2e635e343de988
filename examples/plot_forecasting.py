"""
From a dated frame to tomorrow's forecast
=========================================

vega_datasets ships four years of Seattle's daily weather, from NOAA. We forecast the night's low
temperature, let the selector find which series and delays help, and compare with the low's own
past and with surrogates.
"""

# %%
# Take out the seasons
# --------------------
# All the series follow the year, so each would seem to predict the others. We subtract a smooth
# seasonal mean, fitted on the training years only.
from importlib.resources import files

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.metrics import root_mean_squared_error
from sklearn.pipeline import make_pipeline

from sklearn_hoi import DynamicOInfoSelector

path = files("vega_datasets") / "_data" / "seattle-weather.csv"
weather = pd.read_csv(path, index_col="date", parse_dates=True).drop(columns="weather")


def harmonics(dates):
    angles = np.outer(dates.day_of_year, [1, 2]) * 2 * np.pi / 365.25
    return np.hstack([np.sin(angles), np.cos(angles)])


seasons = LinearRegression().fit(harmonics(weather[:"2014"].index), weather[:"2014"])
X = weather - seasons.predict(harmonics(weather.index))


# %%
# Select the series and their delays
# ----------------------------------
# The rows of 2015 continue the training index, so even its first day has a past.
def fit_forecaster(frame, alpha=0.05):
    selector = DynamicOInfoSelector(
        lag="auto", max_lag=7, mode="informative", output="lags", alpha=alpha, random_state=0
    )
    return make_pipeline(selector, Ridge()).fit(frame, frame["temp_min"])


def forecast_2015(frame, alpha=0.05):
    return fit_forecaster(frame[:"2014"], alpha).predict(frame["2015":])


recorded = X.loc["2015":, "temp_min"]
forecasts = {"own past": forecast_2015(X[["temp_min"]]), "selected": forecast_2015(X)}
errors = {name: root_mean_squared_error(recorded, each) for name, each in forecasts.items()}
print({name: f"{error:.2f} °C" for name, error in errors.items()})

# %%
# In a surrogate, the other series are shifted against the target. Here we force the selector to
# keep them all the same, to see what chance alone gains.
chance = []
for shift in range(70, 1400, 70):
    moved = pd.DataFrame(np.roll(X, shift, axis=0), X.index, X.columns).assign(
        temp_min=X["temp_min"]
    )
    chance.append(root_mean_squared_error(recorded, forecast_2015(moved, alpha=None)))

# %%
# Tomorrow
# --------
# The row to forecast is blank but for its date. Its past comes from the end of the fit.
model = fit_forecaster(X)
tomorrow = pd.DataFrame(index=X.index[-1:] + pd.Timedelta(days=1), columns=X.columns)
usual = pd.DataFrame(seasons.predict(harmonics(tomorrow.index)), columns=X.columns)
low = usual["temp_min"].item() + model.predict(tomorrow).item()
print(f"Delays: {model[0].lags_}\nLow on {tomorrow.index[0]:%d %B %Y}: {low:.1f} °C")

figure, (left, right) = plt.subplots(
    1, 2, figsize=(11, 4), width_ratios=[5, 2], layout="constrained"
)
days, season = recorded.index[-45:], (weather - X)["temp_min"][-45:]
left.plot(days, weather["temp_min"][-45:], "o-", color="0.7", markersize=3, label="recorded")
left.plot(days, season + forecasts["own past"][-45:], "k--", label="own past alone")
left.plot(
    days, season + forecasts["selected"][-45:], color="#009E73", label="with the selected series"
)
left.plot(tomorrow.index, low, "*", color="#009E73", markersize=14, label="tomorrow")
left.set(title="Forecasts one day ahead, end of 2015", ylabel="Low temperature (°C)")
left.set_xticks(days[::10], days[::10].strftime("%d %b"))
left.legend(frameon=False)
right.plot(0, errors["own past"], "ko")
right.plot(1 + np.linspace(-0.2, 0.2, len(chance)), chance, ".", color="0.5")
right.plot(2, errors["selected"], "o", color="#009E73")
right.axhline(errors["own past"], color="black", linestyle="--", linewidth=0.8)
right.set_xticks(range(3), ["own past", "surrogates", "selected"])
right.set(title="Error over all of 2015", ylabel="Root mean squared error (°C)", xlim=(-0.5, 2.5))
plt.show()
