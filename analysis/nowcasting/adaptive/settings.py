"""The adaptive method's constants. The chapter which_nowcast says how they were chosen."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Settings:
    """Times are in periods. The switches at the end serve only to show what each part adds."""

    half_lives: tuple[float, ...] = (1.5, 5.0, 16.0, 60.0)
    """One member of the ensemble for each."""
    anchor_half_life: float = 60.0
    history: int = 240
    origins: int = 50
    """How many past releases are replayed to measure the method's errors."""
    error_half_life: float = 10.0
    band_prior: float = 4.0
    """The reports that it takes to move a band of delays halfway from its parent's estimate."""
    cell_prior: float = 20.0
    """The same for a single delay."""
    weekday_prior: float = 30.0
    weekday_half_life: float = 40.0
    sharpness: float = 10.0
    """A member's weight is its recent error to the power of minus this."""
    level_sd: float = 0.07
    trend_sd: float = 0.02
    damping: float = 0.78
    share_sd: float = 0.35
    """The error in the log share reported, for each unit of that log."""
    drift_sd: float = 0.2
    """The error in the log of what is still to come, before any past errors are seen."""
    error_prior: float = 12.0
    """The replays that it takes to move the spread halfway from the model's to their own."""
    inflation: float = 1.2
    """Past errors share their weekday effects and weights with the fit, so they flatter."""
    degrees: float = 6.0
    young_sd: float = 0.6
    """Added to `drift_sd` while the history is short, and gone once it is four delays long."""
    span: int = 7
    """Errors are measured for single periods, and for sums of this many."""
    dump_ratio: float = 2.5
    weekdays: bool = True
    pooling: bool = True
    level: bool = True
    calibration: bool = True

    def for_weeks(self) -> "Settings":
        return replace(
            self,
            half_lives=(1.5, 4.0, 12.0),
            anchor_half_life=12.0,
            history=104,
            origins=30,
            error_half_life=6.0,
            level_sd=0.06,
            trend_sd=0.03,
            span=3,
            weekdays=False,
        )
