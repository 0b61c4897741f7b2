"""The logger's state, as the screens get it."""

from fieldkit.field.locator import heading_to
from fieldkit.logger.api.reading_view import reading_views
from fieldkit.logger.devices.instruments import Instrument
from fieldkit.logger.logbook import Logbook
from fieldkit.logger.messages import (
    BoxView,
    DeviceView,
    EarlierMean,
    Mean,
    PlotView,
    Progress,
    ReadingView,
    State,
    StepView,
    SyncView,
    VisitView,
)
from fieldkit.logger.visit.visit import Visit
from fieldkit.results.calculator import sun_zenith_deg
from fieldkit.results.means import PlotMean
from fieldkit.store.readings import StoredReading, last_stored
from fieldkit.store.visits import StoredVisit


def state_view(book: Logbook, sync: SyncView, box: BoxView) -> State:
    visit, screen = book.visit, book.day.look()
    prompt = screen.prompt
    is_photo = prompt.action == "enter" and prompt.slot and prompt.slot.task.step.measure == "photo"
    if book.held:
        sync = sync | {"backlog": max(sync["backlog"], 1)}
    return State(
        revision=book.revision,
        plan_revision=book.plan_revision,
        simulated=book.instruments.simulated or bool(visit and visit.stored.simulated),
        computing=book.deriver.is_behind,
        visit=visit_view(visit.stored) if visit else None,
        visit_is_old=book.visit_is_old,
        visit_may_be_over=book.day.visit_may_be_over,
        plot=_plot_view(book, visit) if visit else None,
        step=StepView(
            token=screen.token,
            action="photo" if is_photo else prompt.action,
            title=prompt.title,
            instruction=prompt.instruction,
            device=prompt.device,
            keypad=None if is_photo else prompt.keypad,
            sample=book.day.label_on_screen(),
            busy=screen.scan is not None,
        ),
        progress=Progress(
            done=len(visit.walk.closed) if visit else 0,
            total=len(visit.walk.plots) if visit else 0,
            seconds_left=book.day.seconds_left() if visit else None,
        ),
        last=_last_reading(book),
        devices=[_device_view(book, each) for each in book.instruments.values()],
        warnings=_warnings(book),
        redo=plots_to_redo(visit),
        interpolated=len(visit.interpolated) if visit else 0,
        sync=sync,
        box=box,
    )


def visit_view(visit: StoredVisit) -> VisitView:
    return VisitView(
        id=visit.id,
        trial=visit.trial,
        name=visit.name,
        protocol=visit.protocol["name"],
        operator=visit.operator,
    )


def plots_to_redo(visit: Visit | None) -> list[str]:
    return list(dict.fromkeys(visit.light_changed.values())) if visit else []


def _plot_view(book: Logbook, visit: Visit) -> PlotView:
    plot, position = visit.walk.plot, book.position.now()
    heading = heading_to(plot, position) if position else None
    return PlotView(
        id=plot.id,
        number=visit.walk.index + 1,
        row=plot.row,
        column=plot.column,
        attributes=dict(plot.attributes),
        distance_m=heading[0] if heading else None,
        bearing_deg=heading[1] if heading else None,
        means=[_mean(each) for each in visit.means.of_plot(plot.id) if each.values("chl_ug_cm2")],
        last_visit=[_earlier_mean(each) for each in visit.earlier.means_of(plot.id)],
    )


def _earlier_mean(mean: PlotMean[StoredReading]) -> EarlierMean:
    return EarlierMean(
        day=mean.key.day,
        device=mean.key.device,
        target=mean.key.target,
        step=mean.key.step,
        trait=mean.key.trait,
        n=len(mean.counted),
        n_flagged=mean.n_flagged,
        value=mean.mean("value"),
        chl_ug_cm2=mean.mean("chl_ug_cm2"),
        chl_sd_ug_cm2=mean.mean("chl_sd_ug_cm2"),
        chl_method=mean.key.chl_method,
    )


def _mean(mean: PlotMean[StoredReading]) -> Mean:
    key, with_value = mean.key, [each for each in mean.counted if each.chl_ug_cm2 is not None]
    return Mean(
        device=key.device,
        target=key.target,
        step=key.step,
        day=key.day,
        chl_method=key.chl_method,
        n=len(with_value),
        n_flagged=sum(bool(each.flags) for each in with_value),
        n_impossible=mean.n_impossible,
        chl_ug_cm2=mean.mean("chl_ug_cm2") or 0,
        chl_sd_ug_cm2=mean.mean("chl_sd_ug_cm2") or 0,
        standard_error_ug_cm2=mean.standard_error("chl_ug_cm2"),
    )


def _last_reading(book: Logbook) -> ReadingView | None:
    last = last_stored(book.store, book.visit.id if book.visit else None)
    return reading_views(book.store, [last], book.config.logger.indices)[0] if last else None


def _device_view(book: Logbook, instrument: Instrument) -> DeviceView:
    now_s, readiness = book.clock.monotonic_s(), book.day.units[instrument.name]
    view = DeviceView(
        name=instrument.name,
        driver=instrument.spec.driver,
        address=instrument.spec.address,
        measures=instrument.traits.measures,
        status="offline" if readiness.problem else "connecting",
        message=readiness.problem,
        needs_reference=instrument.traits.needs_reference,
        reference_age_s=readiness.reference_age_s(now_s),
        reference_due=readiness.reference_due(now_s),
        warm_up_left_s=readiness.warm_up_left_s(now_s),
        unparsed=instrument.unparsed,
        needs_teaching=instrument.needs_teaching,
        settings=instrument.worker.settings,
    )
    if readiness.connected:
        busy = (scan := book.day.screen.scan) and scan.device == instrument.name
        view["status"] = "busy" if busy else "ready"
        if instrument.traits.measures == "position":
            position = book.position.now()
            view["message"] = "{:.6f}, {:.6f}".format(*position) if position else "No fix"
    return view


def _warnings(book: Logbook) -> list[str]:
    instruments, visit, limits = book.instruments, book.visit, book.config.checks
    problems = {name: x.problem for name, x in book.day.units.items() if x.problem}
    warnings = list(book.warnings.values())
    warnings += [f"{name}: {why}" for name, why in (problems | instruments.unusable).items()]
    warnings += [
        f"{name}: its bytes are kept, but not understood. If the baud rate is wrong, they are lost."
        for name, unit in book.day.units.items()
        if not unit.has_parsed and any(x.device == name for _, x in book.unread.values())
    ]
    if visit is None:
        return warnings
    plot = visit.walk.plot
    other = book.position.other_plot(visit.locator, plot, limits.wrong_plot_m)
    still_walking = other == book.day.came_from() and not visit.walk.taken(plot.id)
    if other and not still_walking:
        warnings.append(f"GPS puts you in plot {other}, not {plot.id}.")
    zenith_deg = sun_zenith_deg(book.stamp().time_utc, book.site(plot)) or 0
    if zenith_deg > limits.sun_warn_deg and not all(x.under_lamp for x in visit.protocol.steps):
        doubt = ", or the box's clock is wrong" if book.clock.source == "system" else ""
        warnings.append(f"The sun is low, {zenith_deg:.0f}° from overhead{doubt}.")
    return warnings
