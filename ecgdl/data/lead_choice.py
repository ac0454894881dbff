"""Which leads of a recording feed the model."""

from ecgdl.errors import EcgdlError
from ecgdl.records.leads import find_leads, lead_index, names_a_position
from ecgdl.records.record import are_unnamed, unnamed_leads


def settle_leads(setting: str | list[str], files: list[list[str]]) -> tuple[str | list[str], list[str]]:
    """Turns `data.leads` into 'first' or a list of names, given each file's leads. Also returns notes for the user."""
    if isinstance(setting, list):
        return [str(name) for name in setting], []
    if setting not in ("first", "auto", "all"):
        return [str(setting)], []
    if setting == "first" or not files:
        return "first", []
    named = [leads for leads in files if not is_anonymous(leads)] or files
    shared = [name for name in named[0] if all(lead_index(leads, name) is not None for leads in named)]
    if setting == "all":
        if not shared:
            raise EcgdlError("data.leads=all, but no lead is in every file: name the leads, or use data.leads=first")
        return shared, []
    if all(len(leads) == 1 and not names_a_position(leads[0]) for leads in files):
        return "first", []
    if not shared:
        return "first", ["No lead is in every file, so the first lead of each is used. data.leads= chooses one."]
    lead = shared[lead_index(shared, "II") or 0]
    if not names_a_position(lead) and all(leads[0] == lead for leads in named):
        return "first", []
    return [lead], []


def is_anonymous(leads: list[str]) -> bool:
    """True if the file does not say which leads it holds."""
    return are_unnamed(leads) or (len(leads) == 1 and not names_a_position(leads[0]))


def is_guess(leads: list[str], wanted: str | list[str]) -> bool:
    """True if the wanted leads are not named, and the file's names, such as ECG1, do not rule them out."""
    if isinstance(wanted, str) or len(leads) < len(wanted):
        return False
    if any(map(names_a_position, leads)) and wanted != unnamed_leads(len(leads)):  # a model may know no names either
        return False
    return any(lead_index(leads, name) is None for name in wanted)


def vouched_for(wanted: str | list[str]) -> list[str]:
    """The leads that a reader is to take for ECG. A mere column number vouches for nothing in another file."""
    return [] if isinstance(wanted, str) or are_unnamed(wanted) else wanted


def choose_channels(leads: list[str], wanted: str | list[str]) -> list[int]:
    """The channels of the wanted leads. A file that does not name its leads is taken to hold those first, in order."""
    if isinstance(wanted, str):
        return [0]
    return list(range(len(wanted))) if is_guess(leads, wanted) else find_leads(leads, wanted)
