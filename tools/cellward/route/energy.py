"""A vehicle, the sections of its route, and the work that each takes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

GRAVITY = 9.81


@dataclass(frozen=True)
class Vehicle:
    mass_kg: float
    rolling_n_per_kg: float
    drag_n_per_kmh2: float
    drive_efficiency: float
    pack_v: float
    rotating_mass_kg: float = 0
    charge_efficiency: float = 0  # no regeneration
    reserve: float = 0.2


@dataclass(frozen=True)
class Section:
    leg: str
    length_km: float
    climb_m: float
    speed_kmh: float

    @property
    def hours(self) -> float:
        return self.length_km / self.speed_kmh


def energies_wh(vehicle: Vehicle, route: Sequence[Section]) -> Iterator[float]:
    """What each section takes from the pack; negative where it puts some back."""
    leg, before_kmh = None, 0.0
    for section in route:
        if section.leg != leg:
            leg, before_kmh = section.leg, 0.0
        work_wh = _work_j(vehicle, section, before_kmh) / 3600
        if work_wh > 0:
            yield work_wh / vehicle.drive_efficiency
        else:
            yield work_wh * vehicle.drive_efficiency * vehicle.charge_efficiency + 0.0
        before_kmh = section.speed_kmh


def deepest_wh(energies: Sequence[float]) -> float:
    """The most that is ever missing from a pack that starts full, and takes nothing while full."""
    missing = deepest = 0.0
    for wh in energies:
        missing = max(0.0, missing + wh)
        deepest = max(deepest, missing)
    return deepest


def _work_j(vehicle: Vehicle, section: Section, before_kmh: float) -> float:
    drag_n = vehicle.drag_n_per_kmh2 * section.speed_kmh**2
    friction_j = (vehicle.rolling_n_per_kg * vehicle.mass_kg + drag_n) * 1000 * section.length_km
    slope_j = vehicle.mass_kg * GRAVITY * section.climb_m
    inertia_kg = vehicle.mass_kg + vehicle.rotating_mass_kg
    kinetic_j = inertia_kg / 2 * (section.speed_kmh**2 - before_kmh**2) / 3.6**2
    return friction_j + slope_j + kinetic_j
