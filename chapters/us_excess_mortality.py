# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # United States: counting the excess before the deaths are in
#
# On 4 February 2021, the CDC's table showed {glue:text}`nc_reported` deaths in North Carolina for
# March to December 2020. In a normal year there would have been about {glue:text}`nc_expected`. Had
# the pandemic *saved* lives there, or were the certificates late?
#
# {cite:t}`akhmetzhanov2021` estimated each jurisdiction's reporting delay, and adjusted its excess
# deaths for it. We reproduce the paper's two long tables almost to the death. But the adjustment
# added {glue:text}`predicted_total` deaths across the country where {glue:text}`final_total` were
# still to come, and North Carolina ended at {glue:text}`nc_final`.

# %% tags=["hide-cell"]
import warnings

import numpy as np
import pandas as pd
from analysis import (
    NotEstimableWarning,
    excess_deaths,
    fit_delay_families,
    nowcast,
    pool_delays,
    seasonal_baseline,
)
from analysis.datasets import us
from analysis.delays.robust_trend import robust_trend
from analysis.mortality.hindsight import at_horizon
from analysis.nowcasting.hazard import fit_hazards
from analysis.report import plots
from analysis.report.chapter import announce_data, quote
from analysis.report.scoreboard import score
from analysis.report.tables import table

announce_data()
# A week first appears two weeks later, so the two newest weeks of any release cannot be estimated.
warnings.simplefilter("ignore", NotEstimableWarning)

# %% [markdown]
# ## The data
#
# Each week the CDC published provisional deaths from all causes, by week of death, for the 50
# states, New York City, the District of Columbia and Puerto Rico. The paper uses 22 of these
# releases, from 2 September 2020 to 4 February 2021. (Its results say 11 February, but its counts are
# those of 4 February.)

# %% mystnb={"figure": {"caption": "North Carolina's weekly deaths in three releases, and in that of 18 February 2021.", "name": "us-snapshots"}, "image": {"alt": "Each grey curve sinks from about 2,000 deaths a week to almost nothing over its last three months. The orange curve from February 2021 also sinks from the late summer on."}}
releases = us.deaths(only_2020=True)
deaths = releases.as_of("2021-02-04")
plots.snapshots(
    releases.select(jurisdiction="North Carolina"),
    ["2020-09-03", "2020-10-22", "2020-12-10"],
    title="In North Carolina, months of deaths were missing from every release",
    events="Deaths",
    dated_by="Week of death",
)

# %% [markdown]
# That is the worst case; most states were nearly complete within a month. A week first appears two
# weeks later. Counts of 1 to 9 are left blank for privacy, and we treat each as an unknown number in
# that range.
#
# ## The method
#
# ### Delays
#
# Counts are sometimes revised downward, so the paper does not difference the releases. It compares
# each with the latest. If week $t$ had $z_{t,s}$ deaths in release $s$ and has $z_{t,T}$ now, then
#
# $$
# z_{t,T} \sim \operatorname{Poisson}\!\left(z_{t,s}\,\frac{F_{T-t}}{F_{s-t}}\right),
# $$ (us-likelihood)
#
# where $F_d$ is the share reported within $d$ weeks. This assumes that **delays are stable**, and
# that **the comparisons are independent**, although each week's latest count appears in up to 21 of
# them. There are three models for $F$.
#
# Parametric
# : A gamma, Weibull or lognormal distribution for each jurisdiction, or a mixture of the three.
#
# Partial pool
# : Lognormal with one SD for all. The means scatter around a common mean as a Student-t, and a
#   mean far out in its tail marks an outlier.
#
# Reverse hazards
# : No shape at all. Each $g_d = p_d / F_d$ is free, so that $F_d = \prod_{k>d}(1 - g_k)$. This
#   assumes that **nothing arrives after $D = 22$ weeks**, which is 20 after a week's first release.
#
# The nowcast uses the reverse hazards. The deaths still to come in week $t$ are negative binomial,
# with mean $z_{t,T}\,(1 - F_{T-t}) / F_{T-t}$.
#
# ### Expected deaths
#
# The baseline is a Poisson regression on the weeks from 2014 to February 2020:
#
# $$
# \ln \mu_t = \beta_0 + \beta_1 \sin\Theta_t + \beta_2 \cos\Theta_t
# + \beta_3 \sin\tfrac{\Theta_t}{2} + \beta_4 \cos\tfrac{\Theta_t}{2} + \xi_{\text{year}(t)},
# $$
#
# where $\Theta_t$ goes once round the circle in a year. The excess is given as a range. Its high end
# is measured from the median of the predicted count, and its low end from the top of the 95%
# interval. A week below the threshold counts as zero.
#
# ## The results
#
# ### How long certificates take

# %%
hazards = fit_hazards(deaths, max_delay=22, rng=np.random.default_rng(0))
families = fit_delay_families(deaths)
others = deaths.labels().drop("North Carolina")
pool_of_all, pool = (
    pool_delays(deaths),
    pool_delays(deaths.select(jurisdiction=others)),
)

# %% tags=["hide-input", "nbval-ignore-output"] mystnb={"figure": {"caption": "Mean delays by three methods (the paper's Figure 1A). The dashed line and bands are the common mean with its 50% and 95% intervals. The pool leaves out North Carolina. Like the paper, the hazards count a death in a week's first release as one week late.", "name": "us-delays"}, "image": {"alt": "Fifty-three rows of dots. Most lie between 1.5 and 4 weeks. Puerto Rico, Connecticut and West Virginia are at 5 to 7, and North Carolina is above 10."}}
delays = hazards.delay_summary(ages=np.r_[0, 0, 1, 3:23])
mixture = families.query("family == 'mixture'").set_index("jurisdiction")
plots.delay_estimates(
    mixture,
    delays["mean_delay"],
    pool,
    title="Most jurisdictions take under four weeks, and four take far longer",
)

# %% [markdown]
# The common mean is {glue:text}`common` weeks (95% interval {glue:text}`common_interval`). The three
# methods rank the jurisdictions much alike, though they can differ by a week or more.

# %% tags=["hide-input", "nbval-ignore-output"] mystnb={"figure": {"caption": "How far each mean lies in the tail of the common distribution, with 50% and 95% intervals (the paper's Supplementary figure 2). The dashed line is 0.05.", "name": "us-outliers"}, "image": {"alt": "Medians run from near one for the fastest jurisdictions to near zero for the slowest. Only Connecticut, West Virginia and Puerto Rico fall left of the dashed line."}}
plots.outlier_tests(
    pool, title="With North Carolina set aside, three more stand out"
)

# %% [markdown]
# North Carolina has p = {glue:text}`nc_p` in the pool of all 53. Without it, Connecticut, West
# Virginia and Puerto Rico have median p-values below 0.05.

# %% tags=["hide-input", "nbval-ignore-output"] mystnb={"figure": {"caption": "The mean delay against the share of deaths in a week's first release (the paper's Figure 1B). The dashed line is the CDC's national figure of 61%.", "name": "us-first-release"}, "image": {"alt": "Points fall along a downward line from about 7 weeks at a share near zero to under 2 weeks at 80 percent. North Carolina lies far above it."}}
slow = ["North Carolina", "Connecticut", "West Virginia", "Puerto Rico"]
plots.labelled_scatter(
    100 * delays["first_share"],
    delays["mean_delay"],
    title="The slow four have almost nothing in their first release",
    labels=("Deaths reported within ten days (%)", "Mean delay (weeks)"),
    named=slow,
    mark=61,
)

# %% [markdown]
# Were delays longer where the pandemic was worse? The paper fits a line with Student-t errors, which
# the outliers cannot drag, and compares it with a flat one by leave-one-out prediction.

# %% tags=["nbval-ignore-output"] mystnb={"figure": {"caption": "The mean delay against COVID-19 deaths from September to November 2020, with the fitted line and its 95% band (the paper's Figure 1C).", "name": "us-burden"}, "image": {"alt": "A cloud of points with a gently rising line. The Dakotas are far to the right, and the four slow jurisdictions far above the line on the left."}}
burden = us.covid_death_rates("2020-09-01", "2020-11-30")
trend = robust_trend(burden, delays["mean_delay"])
plots.labelled_scatter(
    burden,
    delays["mean_delay"],
    title="Delays were somewhat longer where COVID-19 deaths were high",
    labels=("COVID-19 deaths a week per 100,000", "Mean delay (weeks)"),
    named=[*slow, "North Dakota", "South Dakota"],
    line=trend.line,
)

# %% [markdown]
# One more week of delay goes with {glue:text}`per_week` more weekly deaths per 100,000. The slope
# improves the leave-one-out information criterion by {glue:text}`looic`. The four slow jurisdictions
# were not hard hit, so something else explains them.

# %% tags=["hide-input", "nbval-ignore-output"] mystnb={"figure": {"caption": "The three families and their mixture (the paper's Supplementary figure 1).", "name": "us-families"}, "image": {"alt": "Means and SDs under the three families are close together, with the lognormal's a little higher. The bars of weight are mostly the Weibull's colour."}}
plots.delay_families(
    families,
    delays["mean_delay"].sort_values().index,
    title="The families give similar means, and the Weibull usually fits best",
)

# %% [markdown]
# ### Excess deaths
#
# `nowcast(deaths, method="hazard", max_delay=22)` would do both steps. We already have the hazards.

# %%
fit = hazards.nowcast(np.random.default_rng(0))
weekly = fit.to_frame().set_index(["jurisdiction", "event_date"])
history, year = us.history(), us.weeks_of_2020(1, 53)
baselines = {name: seasonal_baseline(history[name], year) for name in history}

# %% tags=["hide-input", "nbval-ignore-output"] mystnb={"figure": {"caption": "Weekly deaths in 2020 against the baseline, each with its 95% band (the paper's Figure 2). The faint lines are 2014 to 2019.", "name": "us-excess"}, "image": {"alt": "Six panels. Texas, Florida and Georgia rise well above the baseline in summer and winter, and the Dakotas in autumn. The nowcast parts from the reported count only in the last few weeks."}}
six = [
    "Texas",
    "Florida",
    "South Dakota",
    "North Dakota",
    "Delaware",
    "Georgia",
]
plots.excess_weeks(
    weekly,
    {name: baselines[name] for name in six},
    history,
    title="The adjustment changes only the last few weeks",
)

# %% tags=["hide-input", "hide-output", "nbval-ignore-output"] mystnb={"figure": {"caption": "The same for every jurisdiction (the paper's Supplementary figure 4).", "name": "us-excess-all"}, "image": {"alt": "Fifty-three small panels. Nearly all rise above the baseline in 2020. In North Carolina, Connecticut and Puerto Rico even the nowcast falls far below it late in the year."}}
plots.excess_weeks(
    weekly, baselines, history, columns=6, title="Every jurisdiction"
)

# %% [markdown]
# (The folded figure has all 53.) In Delaware and Georgia, the adjustment turns a fall at the end of
# the year into a level or a rise. The tables add up the weeks. On the web, click a heading to sort
# them.


# %% tags=["hide-input", "nbval-ignore-output"]
def totals(weeks):
    sums = (
        fit.to_frame(sum_over=len(weeks))
        .set_index(["event_date", "jurisdiction"])
        .loc[weeks[-1]]
    )
    excess = {
        name: excess_deaths(weekly["q0.5"][name], base.loc[weeks], floor=True)
        for name, base in baselines.items()
    }
    return sums.join(pd.DataFrame(excess).T)


def show(rows, caption):
    def span(low, high, digits):
        return [
            f"{a:,.{digits}f}–{b:,.{digits}f}"
            for a, b in zip(rows[low], rows[high], strict=True)
        ]

    cells = {
        "Reported": rows["reported"],
        "Nowcast": rows["q0.5"],
        "95% interval": span("q0.025", "q0.975", 0),
        "Expected": rows["expected"],
        "Excess": span("beyond_upper", "excess", 0),
        "Excess (%)": span("beyond_upper_percent", "excess_percent", 1),
    }
    return table(pd.DataFrame(cells), caption, index="Jurisdiction")


pandemic, autumn = us.weeks_of_2020(10, 53), us.weeks_of_2020(36, 53)
tables = {"Table 1": totals(pandemic), "Supplementary table 1": totals(autumn)}
whole = tables["Table 1"]
show(whole, "Deaths from March to December 2020 (the paper's Table 1)")

# %% tags=["hide-input", "nbval-ignore-output"]
show(
    tables["Supplementary table 1"],
    "Deaths from September to December 2020 (the paper's Supplementary table 1)",
)

# %% [markdown]
# From March to December the excess adds up to between {glue:text}`beyond_upper` and
# {glue:text}`excess`. In proportion it was greatest in New York City, and in the autumn in the
# Dakotas. Note North Carolina: it has an "excess" although its nowcast is far below its expected
# deaths, because the weeks below the baseline count as zero.
#
# ### The paper's validation
#
# The paper also refits at earlier cutoffs, and warns that its nowcasts are likely to fall short of
# the final counts.

# %% tags=["nbval-ignore-output"] mystnb={"figure": {"caption": "Nowcasts from three earlier releases, against the release of 18 February 2021 (after the paper's Supplementary figure 3).", "name": "us-validation"}, "image": {"alt": "Six panels. Each dotted reported curve dives at its cutoff. The blue nowcasts recover part of the gap to the orange later count, and their newest weeks scatter widely."}}
earlier = [
    nowcast(
        deaths.select(jurisdiction=six).as_of(cutoff),
        method="hazard",
        max_delay=22,
    )
    for cutoff in ("2020-11-19", "2020-12-10", "2020-12-31")
]
frames = [
    each.to_frame().set_index(["jurisdiction", "event_date"])
    for each in earlier
]
plots.nowcasts_by_cutoff(
    frames,
    releases.reported(),
    title="Earlier nowcasts help, but the later counts often leave their bands",
)

# %% [markdown]
# ## Does it replicate?

# %% tags=["hide-input", "nbval-ignore-output"]
items = {
    "reported": "unadjusted",
    "q0.5": "nowcast",
    "q0.025": "nowcast, lower limit",
    "q0.975": "nowcast, upper limit",
    "expected": "expected",
    "beyond_upper": "excess, low",
    "excess": "excess, high",
    "beyond_upper_percent": "excess, low (%)",
    "excess_percent": "excess, high (%)",
}
ours = {
    f"{label}, {name}: {item}": row[key]
    for label, rows in tables.items()
    for name, row in rows.iterrows()
    for key, item in items.items()
}
common, pooled = pool.common.loc["mean"], pool.means["q0.5"]
ours |= {f"Mean delay, {name}": pooled[name] for name in slow[1:]} | {
    "Common mean delay": common["q0.5"],
    "Common mean delay, lower limit": common["q0.025"],
    "Common mean delay, upper limit": common["q0.975"],
    "Mean delay, North Carolina": delays["mean_delay"]["North Carolina"],
    "Outlier p, North Carolina": pool_of_all.p_values["q0.5"]["North Carolina"],
    "Outlier p, West Virginia": pool.p_values["q0.5"]["West Virginia"],
    "Jurisdictions with a mean of 2.0 to 3.4 weeks": pooled.between(
        2.0, 3.4
    ).sum(),
    "Figure 1C: deaths per week of delay": 1 / trend.slope["median"],
    "Figure 1C: LOOIC gain": trend.looic_gain,
    "Figure 1C: weight of the slope": trend.weight,
}
score("us_excess_mortality", ours)

# %% [markdown]
# Yes. Every unadjusted count is exact, and the rest of both tables is within Monte Carlo error. All
# the samplers pass their checks:

# %% tags=["hide-input", "nbval-ignore-output"]
checks = {
    "Reverse hazards": hazards.diagnostics,
    "Partial pools": pd.DataFrame([pool_of_all.diagnostics, pool.diagnostics]),
    "Regressions": trend.diagnostics,
}
worst = {"r_hat": "max", "effective_size": "min", "divergent": "max"}
table(
    pd.DataFrame({name: rows.agg(worst) for name, rows in checks.items()}).T,
    "The worst diagnostics of any fit",
    {
        "r_hat": ("R-hat", ".3f"),
        "effective_size": ("Effective size", ",.0f"),
        "divergent": ("Divergent", ".1%"),
    },
    note="Chains are added until R-hat is at most 1.01, the effective size at least 400 and divergences at most 0.5%. Failing that, a fit warns.",
)

# %% [markdown]
# Four things differ from the text.
#
# - **The best family.** The paper says that the lognormal dominates its mixtures. We find the
#   Weibull best in {glue:text}`weibull` jurisdictions, the gamma in {glue:text}`gamma` and the
#   lognormal in {glue:text}`lognormal`. Our weights come from exact marginal likelihoods, and we have not
#   found why they differ. The excess deaths do not use these fits.
# - **The four slow means come from two models.** North Carolina's matches the reverse hazards, and
#   the other three the pool without it.
# - **Figure 1C** matches with deaths to November. With December too, as the text has it, a week of
#   delay goes with {glue:text}`per_week_december` deaths, and the criterion improves by
#   {glue:text}`looic_december`.
# - **The upper threshold** matches the 97.5th percentile: the top of the 95% interval, which the
#   paper's tables call the 95th percentile. Equation 4 also misprints its denominator, which should
#   be as in equation {eq}`us-likelihood`.
#
# ## With hindsight
#
# ### What was reported later?
#
# By December 2022 the counts for 2020 were final. Here is how many deaths each jurisdiction added
# after 4 February 2021.

# %%
final = us.final_counts().loc[pandemic].T
within = at_horizon(deaths, final, max_delay=22).sum(axis=1)
adaptive = nowcast(us.deaths().as_of("2021-02-04"), max_delay=22)
sums = adaptive.to_frame(quantiles=[0.025, 0.975], sum_over=len(pandemic))
last_week = sums[sums["event_date"] == pandemic[-1]].set_index("jurisdiction")
wider = last_week[["q0.025", "q0.975"]].set_axis(["low", "high"], axis=1)

# %% tags=["hide-input", "nbval-ignore-output"] mystnb={"figure": {"caption": "Deaths of March to December 2020 that were added after the paper's last release, against the model's 95% interval and ours. The open circle is our estimate of those that came within the model's 22 weeks.", "name": "us-misses"}, "image": {"alt": "Fifty-three rows on a log scale. The orange marks for later counts are nearly all to the right of the model's short dark intervals, and mostly inside our long pale ones."}}
outcome = (
    whole[["q0.025", "q0.5", "q0.975"]]
    .join(wider)
    .assign(horizon=within, final=final.sum(axis=1))
)
added = outcome.sub(whole["reported"], axis=0)
plots.misses(
    added, title="Far more deaths were still to come than the model allowed"
)

# %% tags=["hide-input", "nbval-ignore-output"]
miss = outcome.assign(
    raw_error=whole["reported"] / outcome["final"] - 1,
    error=outcome["q0.5"] / outcome["final"] - 1,
    inside=outcome["horizon"] - outcome["q0.5"],
    beyond=outcome["final"] - outcome["horizon"],
    theirs=outcome["final"].between(outcome["q0.025"], outcome["q0.975"]),
    ours=outcome["final"].between(outcome["low"], outcome["high"]),
)
table(
    miss.assign(
        interval=[f"{low:,.0f}–{high:,.0f}" for low, high in wider.to_numpy()],
        held=miss["theirs"].map({True: "model, ", False: ""})
        + miss["ours"].map({True: "ours", False: "–"}),
    ),
    "March to December 2020, against the counts of December 2022",
    {
        "final": ("Final", ",.0f"),
        "raw_error": ("Raw error", "z.1%"),
        "error": ("Nowcast error", "z.1%"),
        "inside": ("Missed inside", "z,.0f"),
        "beyond": ("Missed beyond", "z,.0f"),
        "interval": ("Our interval", ""),
        "held": ("Held by", ""),
    },
    index="Jurisdiction",
    note="Inside and beyond refer to the maximum delay of 22 weeks. The last column says whose 95% interval holds the final count.",
)

# %% [markdown]
# The adjustment moved {glue:text}`improved` of the 53 counts closer to the truth, and in most the
# remaining error is under 1%. But the model's 95% intervals hold the final count in only
# {glue:text}`covered`.
#
# **Was it the maximum delay?** Deaths that take over 22 weeks were invisible to the model. For weeks
# that were already that old we can count them. For the others we assume that the same share came
# that late as in the last eight such weeks. On that estimate only {glue:text}`beyond_share` of the
# miss lies beyond it.
#
# **So most of it is a change in delays.** Reports came more slowly than the model had learnt, and a few
# jurisdictions had stalled altogether. North Carolina alone is {glue:text}`nc_share` of the miss.
# When a week has almost nothing reported, no multiplier can restore it. The paper itself warns that
# its method is limited in those places.
#
# ### Wider intervals
#
# The model's intervals are narrow because they treat every comparison as new evidence, and the
# delays as fixed. The pale intervals are those of our own method ({doc}`which_nowcast`), given the
# same 22 releases. It allows for drift and for its own recent errors, and it doubts a count that is
# far below the level of earlier weeks. Its settings were chosen without the counts of December
# 2022.
#
# They hold the final count in {glue:text}`covered_ours` of 53 jurisdictions, and the estimated count
# at 22 weeks in {glue:text}`covered_horizon`. Their median width is {glue:text}`width` of the
# count. That is much better, but still short of 95%, and in most of the misses more deaths came
# than the interval allowed.
#
# ### How firm is the excess?
#
# Two choices in the baseline matter more than the paper's adjustment for delay. One is the *floor*:
# counting weeks below the threshold as zero. The other is that 2020 has its own level, which rests
# on just its first eight weeks.

# %% tags=["hide-input", "nbval-ignore-output"]
bases = {
    "2020's first eight weeks": baselines,
    "2019's level": {
        name: seasonal_baseline(history[name][: year[0]][:-1], year)
        for name in history
    },
    "The trend since 2014": {
        name: seasonal_baseline(history[name], year, level="trend")
        for name in history
    },
}
counts = {"Nowcast": weekly["q0.5"].unstack(0), "Final": final.T}
national = pd.DataFrame(
    {
        f"{source}, {'floored' if floor else 'not floored'}": {
            level: sum(
                excess_deaths(weeks[n], base[n].loc[pandemic], floor=floor)[
                    "excess"
                ]
                for n in base
            )
            for level, base in bases.items()
        }
        for source, weeks in counts.items()
        for floor in (True, False)
    }
)
table(
    national.round(-2),
    "Excess deaths over the median baseline, March to December 2020, in all jurisdictions",
    index="Level from",
)

# %% [markdown]
# The top left is the paper's. Without the floor it is {glue:text}`floor_nowcast` lower, mostly
# because the floor hides the weeks that had not been reported. With the final counts the floor is
# worth only {glue:text}`floor_final`. The choice of level moves the total over a range of
# {glue:text}`level_range`.
#
# ## Summary
#
# - The paper replicates, and it identified the four slow jurisdictions correctly.
# - Its adjustment went the right way, but made up only {glue:text}`made_up` of the missing deaths,
#   and its intervals were far too narrow.
# - A nowcast far below the baseline is a sign that reporting has stalled. Flooring the excess at
#   zero hides that sign.
#
# ## Try it
#
# 1. Nowcast North Carolina with `method="em"`. Does a different estimator of the same idea do any
#    better?
# 2. Move the cutoff to 18 February, the last release here. How much of California's miss had
#    already appeared?
# 3. Fit the baseline to 2014–2018 and compute the "excess" of 2019, with and without `floor`. How
#    much does a normal year have?


# %% tags=["remove-cell", "nbval-ignore-output"]
def best_families(fits):
    best = (
        fits.query("family != 'mixture'")
        .sort_values("weight")
        .groupby("jurisdiction")["family"]
        .last()
    )
    return {
        name: (best == name).sum() for name in ("weibull", "gamma", "lognormal")
    }


december = robust_trend(
    us.covid_death_rates("2020-09-01", "2020-12-31"), delays["mean_delay"]
)
carolina, missed = whole.loc["North Carolina"], miss["inside"] + miss["beyond"]
quote(
    nc_reported=f"{carolina['reported']:,.0f}",
    nc_expected=f"{round(carolina['expected'], -2):,.0f}",
    nc_final=f"{outcome['final']['North Carolina']:,.0f}",
    nc_p=f"{ours['Outlier p, North Carolina']:.3f}",
    nc_share=f"{missed['North Carolina'] / missed.sum():.0%}",
    predicted_total=f"{round(added['q0.5'].sum(), -2):,.0f}",
    final_total=f"{round(added['final'].sum(), -2):,.0f}",
    made_up=f"{added['q0.5'].sum() / added['final'].sum():.0%}",
    common=f"{common['q0.5']:.1f}",
    common_interval=f"{common['q0.025']:.1f} to {common['q0.975']:.1f}",
    per_week=f"{1 / trend.slope['median']:.1f}",
    looic=f"{trend.looic_gain:.1f}",
    per_week_december=f"{1 / december.slope['median']:.1f}",
    looic_december=f"{december.looic_gain:.1f}",
    **best_families(families),
    **{
        name: f"{round(whole[name].sum(), -2):,.0f}"
        for name in ("beyond_upper", "excess")
    },
    improved=(miss["error"].abs() < miss["raw_error"].abs()).sum(),
    covered=miss["theirs"].sum(),
    covered_ours=miss["ours"].sum(),
    covered_horizon=outcome["horizon"]
    .between(outcome["low"], outcome["high"])
    .sum(),
    width=f"{((outcome['high'] - outcome['low']) / outcome['q0.5']).median():.1%}",
    beyond_share=f"{miss['beyond'].sum() / missed.sum():.0%}",
    floor_nowcast=f"{round(national.iloc[0, 0] - national.iloc[0, 1], -2):,.0f}",
    floor_final=f"{round(national.iloc[0, 2] - national.iloc[0, 3], -2):,.0f}",
    level_range=f"{round(np.ptp(national.iloc[:, 0]), -2):,.0f}",
)
