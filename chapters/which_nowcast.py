# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Which nowcast should you use?
#
# Three of this book's papers correct for delay, and each time hindsight found the same fault. The
# delays changed, the method did not notice, and its intervals were too narrow. The papers never
# compare their methods. What should a health department use?
#
# We built a method around those lessons, and it is the package's default. On the book's own data it
# scores better than each paper's method. Replayed on a German contest among eight teams, it has a
# national score of {glue:text}`national`, against {glue:text}`best_team` for the best team and
# {glue:text}`ensemble` for their ensemble, though they worked live and we did not.

# %% tags=["hide-cell"]
import pandas as pd
from analysis import Triangle, backtest, nowcast
from analysis.datasets import england, germany, mexico, nyc, us
from analysis.datasets.simulation import small_outbreak
from analysis.nowcasting.methods import variant
from analysis.report import plots
from analysis.report.chapter import announce_data, quote
from analysis.report.tables import table

announce_data()

# %% [markdown]
# ## The candidates
#
# Write $y_{t,d}$ for the events of period $t$ that were reported with delay $d$, $z_t$ for those
# reported so far, and $F_d$ for the share that arrives within $d$ periods.
#
# | Method | Estimate | Learns the delays from | Its intervals allow for |
# |---|---|---|---|
# | `em` ({doc}`nyc_em`) | $z_t / F_{T-t}$ | Each $y_{t,d}$, with equal weight | Sampling noise |
# | `hazard` ({doc}`us_excess_mortality`) | $z_t / F_{T-t}$ | Each release against the latest | Sampling noise |
# | `lag` ({doc}`mexico_lag_model`) | A release's total, plus its scaled-up backlog | How earlier backlogs cleared | Sampling noise |
# | `adaptive` | $z_t$, plus a blend of the scaled count and the recent level | Each $y_{t,d}$, with recent ones favoured | Its own past errors |
#
# ## The adaptive method
#
# It has four steps, needs no sampler, and has no settings for you to choose.
#
# **1. Reverse hazards, with a fading memory.** Let $c_{t,d}$ be period $t$'s count after $d$ periods.
# The share of it that is new is estimated with weights that halve every $H$ days:
#
# $$
# g_d = \frac{\sum_t w_{t+d}\,y_{t,d}}{\sum_t w_{t+d}\,\omega_{t+d,d}\,c_{t,d}},
# \qquad w_r = 2^{-(T-r)/H},
# \qquad F_{t,a} = \prod_{d>a} \bigl(1 - g_d\,\omega_{t+d,d}\bigr).
# $$
#
# Here $\omega$ is a factor for the weekday of the report. Downward corrections stay in the sums. A
# missing release is imputed from the next, and a release that is over two and a half times the usual
# size is taken for a dumped backlog and given little weight.
#
# Sparse data make such ratios noisy, so each is shrunk towards a broader estimate. With $O$ reports
# observed where the broader one expected $E$, it is multiplied by $(O + k) / (E + k)$. We start from
# a smooth curve for all strata over the long run, and refine it in turn for neighbouring delays
# ($k = 4$) and single ones ($k = 20$), for the stratum, and for the short run.
#
# **2. A blend with the level.** Dividing a small count by a small share is mostly noise, and zero
# stays zero. So a Kalman filter follows the log level of the series and a damped trend, with a factor
# for the event's weekday. If it expects $m_t$ with relative variance $v_t$, the estimate is
#
# $$
# \hat N_t = \frac{1/v_t + \kappa_t z_t}{1/(v_t m_t) + \kappa_t F_{t,T-t}},
# $$
#
# which is $m_t$ when nothing can have been reported and $z_t / F$ when much has. The factor
# $\kappa_t \le 1$ discounts the count, because $F$ is itself uncertain. About $\hat N_t (1 - F)$ is
# still to come.
#
# **3. Four memories.** Steps 1 and 2 run with $H$ = 1.5, 5, 16 and 60 days, and are replayed at each
# of the last 50 releases. Each version is weighted by how well it predicted the reports that have
# arrived since.
#
# **4. Intervals from past errors.** The model gives a first guess at the variance of what is still
# to come. The replays show how large the errors really were, at each age, for single days and for
# weekly sums, and the variance is scaled to match. With little history the guess stands, and is
# widened. Draws share part of their error across dates and strata, so that sums have the right spread.
#
# ```{dropdown} The constants
# | Step | Constant | Value |
# |---|---|---|
# | 1 | Neighbouring delays | A normal kernel with SD 0.35 in $\ln(1 + d)$ |
# | 1 | Weekday factors | Shrunk the same way, with $k$ = 30 plus one week's reports, and $H = 40$ |
# | 2 | Daily SD of the log level, and of its trend | 0.07 and 0.02, with the trend damped by 0.78 |
# | 2 | $\kappa_t$ | $1 / (1 + (0.35 \ln F)^2\,(m_t F + z_t) / 2)$, with $F$ at least 0.05 |
# | 3 | A memory's weight | Its recent absolute error, to the power of −10 |
# | 4 | First guess at the SD of the log | 0.2, plus up to 0.6 for a short history; then the variance of the level, of the hazards and among the memories is added |
# | 4 | Weight of that guess | 12 replays, whose own weights halve every 10 days |
# | 4 | Draws | Student-t with 6 degrees of freedom, widened by 1.2, then Poisson |
#
# Weekly data use shorter memories. All are in `analysis/nowcasting/adaptive/settings.py`.
# ```
#
# ## How we score
#
# A *backtest* reruns a method on the data as they stood at past dates, or *origins*. We score its
# quantiles $q_\alpha$ against the outcome $y$ with the weighted interval score, averaged over seven
# levels $\alpha$:
#
# $$
# \text{WIS} = \operatorname{mean}_\alpha\; 2\,\bigl(\mathbf 1[y < q_\alpha] - \alpha\bigr)\,(q_\alpha - y).
# $$
#
# It is like an absolute error, in the units of the counts, and lower is better. It charges for wide
# intervals and for missing them, so it cannot be gamed either way.
#
# **How the settings were chosen.** We set them on the four data sets of the next section, single
# English trusts, one Mexican state, New York's deaths, simulated outbreaks, and German origins of
# July to October 2021 and May to July 2022. Then we scored the contest's period. The national
# score was 100, with intervals that were too wide, so we went back to the other data and made one
# revision, to the first guess at the variance. The contest is therefore a nearly clean test, and the
# next section is not one.
#
# ## Against the papers' methods

# %%
states = us.deaths()
some_states = states.select(jurisdiction=states.labels()[::7])
tasks = {
    "England": (england.national_deaths(), 21, "2020-04-24", "2020-05-17", 4),
    "Mexico": (
        mexico.releases().since("2020-03-18"),
        21,
        "2020-05-27",
        "2020-09-04",
        11,
    ),
    "New York": (nyc.cases(), 21, "2020-05-22", "2020-10-15", 12),
    "United States": (some_states, 8, "2020-11-21", "2020-12-26", 35),
}
methods = ["adaptive", "em", "hazard", "lag"]
tests = {
    name: backtest(
        data,
        methods=methods,
        max_delay=longest,
        origins=pd.date_range(first, last)[::step],
        jobs=2,
    )
    for name, (data, longest, first, last, step) in tasks.items()
}

# %% tags=["hide-input", "nbval-ignore-output"]
SCORES = {
    "wis": ("WIS", ".1f"),
    "skill": ("Skill", ".0%"),
    "bias": ("Bias", "+z.1%"),
    "coverage_50": ("50% coverage", ".0%"),
    "coverage_95": ("95% coverage", ".0%"),
}
league = pd.concat({name: test.summary() for name, test in tests.items()})
table(
    league,
    "The four methods on the book's data",
    SCORES,
    index=["Data", "Method"],
    note="Only dates that all four could estimate are scored. Skill is the share of the uncorrected count's "
    "score that is removed. The United States is every seventh jurisdiction, with delays up to 8 weeks.",
)

# %% tags=["hide-input", "nbval-ignore-output"] mystnb={"figure": {"caption": "Each method's score, split into the width of its intervals and the penalties for being too low or too high.", "name": "which-parts"}, "image": {"alt": "Four panels of stacked bars. The adaptive method's bar is the shortest in each and is largely width. The other bars are mostly penalties for missing."}}
plots.score_parts(
    tests,
    title="The adaptive method pays for width, and the others for missing",
)

# %% [markdown]
# The adaptive method has the lowest score on {glue:text}`wins` of the four, and its 95% intervals
# cover at least {glue:text}`lowest_coverage`. Note that the papers' methods are used here as they
# come, on all the history. A well-chosen `window` improves them. The lag model was built for running
# totals, and daily counts are a hard test for it.
#
# ## Against eight teams
#
# From 22 November 2021 to 29 April 2022, eight teams nowcast Germany's COVID-19 hospitalisations
# every day {cite:p}`wolffram2023`. The targets were seven-day sums ending 0 to 28 days earlier, for
# the country, 16 states and 6 age groups. There are two truths. One is each sum as known 40 days after
# its last day, so that its days have delays of up to 43 on average. The other has no limit.


# %%
def contest(level, truth, every=1, **options):
    test = backtest(
        germany.hospitalisations(level),
        origins=germany.origins()[::every],
        horizons=29,
        sum_over=7,
        truth=germany.truth(truth),
        draws=500,
        **options,
    )
    return test.where(germany.is_scored)


targets = {
    "40 days": {"max_delay": 43},
    "no limit": {"max_delay": 80, "extrapolate_to": 120},
}
hub = {
    truth: {level: contest(level, truth, **options) for level in germany.LEVELS}
    for truth, options in targets.items()
}


# %% tags=["hide-input"]
def standings(truth):
    teams = germany.team_scores(truth).rename(
        {"KIT-frozen_baseline": "Uncorrected"}
    )
    teams.loc["Adaptive (our replay)"] = [
        test.summary()["wis"].item() for test in hub[truth].values()
    ]
    return teams.sort_values("national").rename(columns=str.title)


table(
    standings("40 days"),
    "Mean WIS against the 40-day truth",
    ",.1f",
    note="A dash is a level that the team did not enter.",
)

# %% tags=["hide-input"]
table(standings("no limit"), "Mean WIS against the truth with no limit", ",.1f")

# %% [markdown]
# Against the 40-day truth, the method is ahead of every single team at all three levels. The mean
# ensemble beats it nationally and by age, and it beats the ensemble for the states.
#
# **This is a replay, and they worked live.** They met late files and holidays as they came, and our
# triangle has had its downward corrections tidied. The second table flatters us more. Most teams
# stopped at 40 days, and only hindsight shows how much the longer delays mattered. The national leader
# there also used case counts.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Germany's hospitalisations in the seven days up to each origin, against the 40-day truth.", "name": "which-germany"}, "image": {"alt": "The reported count is little more than half of the later one. The nowcast follows the later count through two waves, and its band nearly always holds it."}}
plots.newest_nowcasts(
    hub["40 days"]["national"],
    title="The nowcast follows both waves as they happen",
    label="Hospitalisations in seven days",
)

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Skill and coverage against the 40-day truth, by horizon. The dashed lines are the promised coverage.", "name": "which-calibration"}, "image": {"alt": "Left: skill is high at every horizon for the country and age groups, and somewhat lower for states. Right: coverage stays near the two dashed lines."}}
plots.calibration(
    {level.title(): test for level, test in hub["40 days"].items()},
    title="The intervals cover about what they promise",
)

# %% tags=["hide-input"]
coverage = pd.concat(
    {
        (truth, level): test.summary().iloc[0]
        for truth, levels in hub.items()
        for level, test in levels.items()
    },
    axis=1,
).T
table(
    coverage,
    "The adaptive method in the contest",
    SCORES,
    index=["Truth", "Level"],
)

# %% [markdown]
# The national 95% intervals are a little too wide. The states' are too narrow when there is no limit,
# because very late reports come in lumps.
#
# ## A small outbreak
#
# The hardest case is three weeks into an outbreak, with a few cases a day, delays of over a week, and
# reporting that speeds up once people notice. We have no real data of that kind, so **this section is
# simulated**, with other seeds than we set the method on.

# %% mystnb={"figure": {"caption": "A simulated outbreak, nowcast after 24 days.", "name": "which-outbreak"}, "image": {"alt": "Grey bars of reported cases fall to zero in the last days. The nowcast stays well above them with a wide band, which holds most of the later counts."}}
outbreaks = [
    Triangle.from_line_list(small_outbreak(seed), as_of="2021-08-15")
    for seed in range(100, 125)
]
first = outbreaks[0]
fit = nowcast(first.as_of(first.event_dates[24]), max_delay=20)
plots.nowcast(
    fit,
    later=first,
    title="Simulated: with little to go on, the intervals are wide",
    events="Cases",
    dated_by="Date of onset",
)

# %% [markdown]
# ## What each part adds
#
# We switch off one part at a time: on every eighth origin of the contest, and on 25 simulated
# outbreaks, 23 to 31 days in.

# %% tags=["hide-input"]
changes = {
    "The whole method": {},
    "No weekday effects": {"weekdays": False},
    "No pooling of strata": {"pooling": False},
    "No blend with the level": {"level": False},
    "One long memory": {"half_lives": (60,)},
    "No use of past errors": {"calibration": False},
}


def versions(max_delay):
    return {
        name: variant(max_delay, **change) for name, change in changes.items()
    }


parts = {
    level.title(): contest(
        level, "40 days", every=8, methods=versions(43), max_delay=43
    ).summary()
    for level in ("national", "states")
}
small = pd.concat(
    backtest(
        cases,
        methods=versions(18),
        max_delay=18,
        origins=cases.event_dates[[23, 27, 31]],
    ).summary()
    for cases in outbreaks
)
parts["Simulated outbreaks"] = small.groupby("method").mean()
scores = pd.DataFrame({name: rows["wis"] for name, rows in parts.items()}).loc[
    list(changes)
]
table(
    (scores / scores.iloc[0] - 1).iloc[1:],
    "The change in WIS without each part",
    "+z.0%",
    note="A positive number means that the part helps.",
)

# %% [markdown]
# Two parts do most of the work, and on different problems. Weekday effects matter for Germany's large
# counts. The blend with the level decides small outbreaks, where scaling alone is worse than no
# correction. The rest changes these scores by a few percent either way, which is within the noise of
# so few origins. We keep those parts for what this test lacks: tiny strata, fast drift, and series
# for which the first guess at the variance is wrong.
#
# ## Where it fails
#
# - **Turning points that no report shows yet.** With long delays, the last days are an extrapolation
#   of the level. On the simulated outbreaks it removes {glue:text}`small_skill` of the uncorrected
#   score, with {glue:text}`small_coverage` coverage: useful, but it will not call the peak.
# - **Sudden changes.** It learns a new pace from a few releases, not before them. Its worst German
#   origin was {glue:text}`worst_origin`, with {glue:text}`worst_ratio` times the usual score. It knows
#   nothing of holidays.
# - **Reporting that stalls.** It doubts a sudden fall, but after months it comes to believe it, as
#   North Carolina shows in {doc}`us_excess_mortality`.
# - **Delays beyond `max_delay`.** They are not predicted unless you pass `extrapolate_to`.
#
# ## What to use when
#
# | If you | Use |
# |---|---|
# | Want the best estimate and honest intervals | `adaptive`, the default |
# | Must explain every number to a committee | `em` with a short `window`, and not its intervals |
# | Have masked counts, or want a posterior for the delays | `hazard` |
# | Only need a running total | `adaptive` with `.sum()`, or `lag` with `weekday=True` |
#
# Whichever you choose, run `backtest` on your own data first, and report sums over a week rather than
# single days.
#
# ## Try it
#
# 1. Add `{"method": "em", "window": 28}` to the New York backtest, in a dict of methods. How much of
#    the gap does a short window close?
# 2. Write a method of your own as a function from a `Triangle` to a `Nowcast`, such as one that
#    repeats last week's counts, and score it.
# 3. Summarise `hub["40 days"]["states"]` by `"stratum"`. Which state is hardest, and why?

# %% tags=["remove-cell", "nbval-ignore-output"]
ranked = standings("40 days")["National"]
by_origin = (
    hub["40 days"]["national"].summary("origin")["wis"].droplevel("method")
)
whole = parts["Simulated outbreaks"].loc["The whole method"]
quote(
    national=f"{ranked['Adaptive (our replay)']:.0f}",
    best_team=f"{ranked[~ranked.index.str.contains('Adaptive|Ensemble')].min():.0f}",
    ensemble=f"{ranked['MeanEnsemble']:.0f}",
    wins=(league["wis"].unstack().idxmin(axis=1) == "adaptive").sum(),
    lowest_coverage=f"{league['coverage_95'].xs('adaptive', level='method').min():.0%}",
    small_skill=f"{whole['skill']:.0%}",
    small_coverage=f"{whole['coverage_95']:.0%}",
    worst_origin=f"{by_origin.idxmax().day} {by_origin.idxmax():%B %Y}",
    worst_ratio=f"{by_origin.max() / by_origin.mean():.1f}",
)
