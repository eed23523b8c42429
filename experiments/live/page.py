"""The Solara page. Its state lives in hooks, so every browser tab and notebook cell has its own."""

import threading
from collections.abc import Callable
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

import solara
from solara import v

from abm.agents.individual import Individual
from experiments.live import readout
from experiments.live.board import Board
from experiments.live.player import Player
from experiments.live.run import LiveRun
from experiments.live.sliders import FACTORS, Settings, Sliders, example_sliders, rivalries
from experiments.output.readings import reading_of
from experiments.runs.wording import amount_name
from sympatry.errors import InputError
from sympatry.scenario.files import examples
from sympatry.scenario.scenario import Scenario, in_random_world, is_random, problem_of, source_of

_STYLE = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
_LABELS = {
    "size": "Size: {:,.10g}",
    "competition": "Competition: × {:g}",
    "turnover": "Turnover: + {:g}",
    "seed": "Seed: {}",
}


@solara.component
def Page(board: Board) -> None:
    sliders, set_sliders = solara.use_state(board.sliders)
    choice, set_choice = solara.use_state(board.choice)
    own = f"Your own scenario, with the {board.sliders.scenario.model.name} model."
    summaries = solara.use_memo(examples, [])
    if board.choice not in summaries:
        summaries = {board.choice: own, **summaries}

    def choose(name: str) -> None:
        set_sliders(board.sliders if name == board.choice else example_sliders(name))
        set_choice(name)

    with solara.Div(classes=["sympatry"]):
        solara.Style(_STYLE)
        with solara.Div(classes=["sympatry-head"]):
            solara.Select("Example", values=list(summaries), value=choice, on_value=choose)
            solara.Text(summaries[choice])
        Experiment(sliders, board.agent).key(str(id(sliders)))


@solara.component
def Experiment(sliders: Sliders, agent: type[Individual]) -> None:
    settings, set_settings = solara.use_state(sliders.start)
    resets, set_resets = solara.use_state(0)
    playing = solara.use_reactive(False)
    player = solara.use_memo(lambda: _start(sliders, settings, agent), [settings, resets])

    def reset() -> None:
        playing.set(False)
        set_resets(resets + 1)

    def mover(name: str) -> Callable[[Any], None]:
        def moved(old: Settings, value: Any) -> Settings:
            # Solara takes 1 and 1.0 for different states, and would start the run again.
            return old if getattr(old, name) == value else old._replace(**{name: value})

        return lambda value: set_settings(lambda old: moved(old, value))

    def scaler(position: int) -> Callable[[Any], None]:
        def scaled(old: Settings, factor: float) -> Settings:
            factors = (*old.factors[:position], factor, *old.factors[position + 1 :])
            return old if factors == old.factors else old._replace(factors=factors)

        return lambda factor: set_settings(lambda old: scaled(old, factor))

    hints = _hints(sliders, player.run.scenario if isinstance(player, Player) else None)
    with solara.Div(classes=["sympatry-body"]):
        with solara.Div(classes=["sympatry-sliders"]):
            for name, choices in sliders.choices.items():
                label = _LABELS[name].format
                Slider(name, label, choices, getattr(settings, name), hints[name], mover(name))
            for position, name in enumerate(sliders.scaled):
                label = partial(_scaled_label, name, sliders.scenario)
                Slider(
                    "parameter", label, FACTORS, settings.factors[position], "", scaler(position)
                )
            _note("Moving a slider starts the run again. Reset keeps the sliders where they are.")
        if isinstance(player, Player):
            Stage(player, playing, reset)
        else:
            solara.Error(player)


@solara.component
def Slider(
    name: str,
    labelled: Callable[[float], str],
    choices: list[float],
    value: float,
    hint: str,
    on_release: Callable[[Any], None],
) -> None:
    """The label follows the thumb, but the run starts again only when the thumb is let go."""
    position, set_position = solara.use_state(choices.index(value))
    released, set_released = solara.use_state(position)

    def settle(moved_again: threading.Event) -> None:
        # An arrow key held down would otherwise queue a new run for every notch.
        if not moved_again.wait(0.15):
            on_release(choices[released])

    solara.use_thread(settle, [released], intrusive_cancel=False)
    with solara.Div(classes=["sympatry-slider", f"sympatry-{name}"]):
        label = labelled(choices[position])
        solara.Text(label, classes=["sympatry-label"])
        slider = v.Slider(
            v_model=position,
            on_v_model=set_position,
            max=max(len(choices) - 1, 1),
            disabled=len(choices) == 1,
            dense=True,
            hide_details=True,
            attributes={"aria-label": label},
        )
        _note(hint)
    v.use_event(slider, "change", lambda _widget, _event, index: set_released(index))


@solara.component
def Stage(player: Player, playing: solara.Reactive[bool], reset: Callable[[], None]) -> None:
    _, set_shown = solara.use_state(0)
    frame, wanted = player.frame, playing.value
    reading = solara.use_memo(lambda: reading_of(player.run.scenario, uses_events=True), [player])

    def show() -> None:
        set_shown(lambda count: count + 1)

    def play(paused: threading.Event) -> None:
        if wanted:
            player.play(paused, show)

    def step() -> None:
        player.step()
        show()

    solara.use_thread(play, [player, wanted], intrusive_cancel=False)
    moving = wanted and not frame.finished
    with solara.Div(classes=["sympatry-stage"]):
        with solara.Div(classes=["sympatry-buttons"]):
            solara.Button(
                "Pause" if moving else "Play",
                on_click=lambda: playing.set(not playing.value),
                color="primary",
                disabled=frame.finished,
            )
            solara.Button("Step", on_click=step, disabled=moving or frame.finished)
            solara.Button("Reset", on_click=reset)
            ending = " · finished: press Reset, or move a slider" if frame.finished else ""
            solara.Text(frame.status + ending, classes=["sympatry-status"])
        with solara.Div():
            for warning in frame.warnings:
                solara.Warning(warning, dense=True)
        if reading and reading.proviso:
            _note(reading.proviso)
        solara.HTML(unsafe_innerHTML=frame.table, classes=["sympatry-table"])
        with solara.Div():
            solara.Image(frame.png, width="100%")
        _note(readout.footnote(player.run))
        if reading:
            _note(reading.heading)
            pasted = escape(reading.pasted)
            solara.HTML("pre", unsafe_innerHTML=pasted, classes=["sympatry-events"])


def _scaled_label(name: str, scenario: Scenario, factor: float) -> str:
    values = scenario.parameters[name]
    if values.min() == values.max() and not is_random(scenario):
        return f"{name}: {values.max() * factor + 0:.6g}"
    return f"{name}: × {factor:g}"


def _note(text: str) -> None:
    solara.Text(text, classes=["sympatry-note"])


def _start(sliders: Sliders, settings: Settings, agent: type[Individual]) -> Player | str:
    """A player at time 0, or the reason why these settings cannot run."""
    try:
        return Player(LiveRun(sliders.apply(settings), agent))
    except InputError as error:
        return str(error)


def _hints(sliders: Sliders, running: Scenario | None) -> dict[str, str]:
    own = sliders.scenario
    units = {"segment": " per unit length", "grid": " per unit area", "network": " in a patch"}
    per = units.get(own.habitat.kind, "")
    hints = {
        "size": f"Individuals{per} at density 1. Fewer means more chance.",
        "competition": "Multiplies the effect of each species on the others.",
        "turnover": "Extra births and deaths in equal measure: the same equation, more chance.",
        "seed": "The same seed gives the same run.",
    }
    if amount_name(own) == "individuals":
        hints["size"] = "Multiplies the numbers of individuals. Fewer means more chance."
    if sliders.start.size < own.size:
        hints["size"] += (
            f" To keep it quick, this starts at {sliders.start.size:,.10g} "
            f"instead of the example's {own.size:,.10g}."
        )
    if is_random(own):
        drawn = "environment" if in_random_world(own) else "community"
        hints["seed"] += f" Here it also draws the {drawn}, so the equation changes too."
    if problem_of(own).model.typed:
        return hints
    if len(sliders.choices["competition"]) == 1:
        hints["competition"] = "This example has no competition coefficients to multiply."
    elif running and len(own.species) == 2 and (effects := rivalries(running)):
        for (cause, victim), effect in effects.items():
            hints["competition"] += f"\n{cause} on {victim}: {effect + 0:.3g}"
    if len(sliders.choices["turnover"]) == 1:
        hints["turnover"] = "Does not apply: each generation is replaced as a whole."
    for name in {driver.parameter for driver in source_of(own).drivers} & {
        "competition",
        "turnover",
    }:
        hints[name] = "Does not apply: here it changes over time."
    return hints
