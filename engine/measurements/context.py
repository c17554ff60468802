"""The records that the measurement kernels are given. Vectors are on GCRF axes, in km and s, unless a
comment says otherwise."""

from odpac.engine.astro.bodies import BODY
from odpac.engine.astro.ephemeris_table import EPHEMERIS
from odpac.engine.compiled.pointers import inner
from odpac.engine.compiled.records import ADDRESS, VECTOR, Record, record_at, record_of

# A participant other than the estimated satellite.
LINK_END = record_of(
    locate=ADDRESS,  # of the kernel that fills in its motion
    is_site="?",
    position=VECTOR,  # its motion at the time tag
    velocity=VECTOR,
    acceleration=VECTOR,
    jerk=VECTOR,
    spin=VECTOR,  # of a site's axes; these four are zero for a spacecraft
    east=VECTOR,
    north=VECTOR,
    zenith=VECTOR,
    site=record_of(  # in ITRF, with the position at the epoch
        position=VECTOR,
        drift=VECTOR,
        east=VECTOR,
        north=VECTOR,
        up=VECTOR,
        latitude="f8",  # rad
        height="f8",
        horizon="f8",  # its sine
        patterns=ADDRESS,  # of how far each of the tides' factors moves it
    ),
    # A spacecraft's: `arcs` has the row after each of `count`, and `state` is room for the interpolation.
    ephemeris=record_of(times=ADDRESS, states=ADDRESS, arcs=ADDRESS, count="i8", state=("f8", 6)),
    transmitter=record_of(  # a navigation satellite's, as in `Transmitter`
        times=ADDRESS,
        clock=ADDRESS,
        count="i8",
        antenna=VECTOR,
        variations=ADDRESS,
        angles="i8",
        biased="f8",  # 1 if SYSTEMBIAS applies to it
    ),
)
# The signal's way between the satellite and one end.
LEG = record_of(
    end=ADDRESS,  # of that LINK_END
    towards=VECTOR,  # the unit vector from the end to the satellite
    distance="f8",
    velocity=VECTOR,  # of the satellite, less the end's
    east=VECTOR,  # the end's axes, when the signal is there
    north=VECTOR,
    zenith=VECTOR,
)
# Each is a `MeasurementParameter`. The first three are a receiver's on board, in km; the carrier is in Hz.
PARAMETERS = record_of(clock="f8", antenna=VECTOR, system_bias="f8", carrier="f8", time_bias="f8")
RAMP = record_of(t="f8", frequency="f8", rate="f8")  # a row of `Ramps`
# A one-way link has the same leg twice, so that the mean of the two always serves.
PATH = record_of(
    now=EPHEMERIS,  # at the time tag
    body=BODY,  # the central one
    position=VECTOR,  # of the satellite, when the signal is there
    velocity=VECTOR,
    delay="f8",  # from the time tag to that moment
    time="f8",  # that moment
    tag="f8",  # the row's own time
    counted="f8",  # from the middle of a count to this end of it; 0 for an instantaneous value
    slowness="f8",  # 1 / c, or 0 without light time
    parameters=PARAMETERS,
    of_row=VECTOR,  # what a correction's `by_row` has for this row
    up=LEG,
    down=LEG,
    turnaround="f8",
    ramps=ADDRESS,  # of the transmitter, and their count
    ramp_count="i8",
    wavelength="f8",  # as in `Link`
    is_optical="?",
    has_uplink="?",
    has_downlink="?",
    is_three_way="?",
    is_visible="?",  # no site's horizon is in the way, nor the Earth or the Moon
)
# The partials are by the path's own.
COMPUTED = record_of(
    value="f8",
    by_position=VECTOR,
    by_velocity=VECTOR,
    by_parameters=PARAMETERS,
    per_length="f8",  # what a km more in the mean of the legs, or a km/s in its rate, adds to the value
)
LINK = record_of(
    transmitter=ADDRESS,  # of an LINK_END; a one-way link has the same one twice
    receiver=ADDRESS,
    has_uplink="?",
    has_downlink="?",
    is_optical="?",
    wavelength="f8",
    ramps=ADDRESS,
    ramp_count="i8",
)
OPTIONS = record_of(
    path=PATH,
    computed=COMPUTED,
    rows=ADDRESS,  # of the observations
    channels=ADDRESS,
    links=ADDRESS,
    table=ADDRESS,  # of the window of the ephemeris table
    solver=ADDRESS,  # of `light_time.solve`
    mover=ADDRESS,  # of `light_time.move`, if the tags are in error
    displacements=ADDRESS,  # of the kernels that move a site, and their count
    displacement_count="i8",
    tides=ADDRESS,  # of the window of the tide table
    clocks=ADDRESS,  # of the receiver's clock for each row
    time_errors=ADDRESS,  # of what the simulator adds to each row's tag, or 0
    nudge="f8",  # added to every tag, to find how fast the values change
    is_near_moon="?",  # the satellite of the present row is
    met_moon="?",  # that of any row so far was
    # A derivative with its data, for the motion near the Moon, and room for a state and its rates.
    lunar=record_of(rates=ADDRESS, data=ADDRESS, state=("f8", 6), state_rates=("f8", 6)),
)
KERNEL = record_of(address=ADDRESS)


@inner
def end_of(leg: Record) -> Record:
    return record_at(leg.end, LINK_END, 0)
