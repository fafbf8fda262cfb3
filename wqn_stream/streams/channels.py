"""Which channels of a file or a stream are EEG, and in what unit."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..correction.detection.montage import electrodes_in
from ..errors import UserError
from ..inputs.units import MICROVOLTS, is_blank, microvolts_per
from .findings import Finding

EEG = "EEG"
BAD = "bad"
"""The type of an electrode that its file marks as bad. It is neither corrected nor consulted."""

# Amplifiers often type every channel as EEG, so a label overrules that type.
_TYPES_BY_LABEL = {
    "EOG": r"eog|\b(loc|roc|eye)\b",
    "ECG": r"ecg|ekg",
    "EMG": r"emg|\bchin\b",
    "stim": r"trig|\b(trg|sti|stim|status|dig|digital|ttl|mk|sync|photic)\b|mark|\bevent",
    "resp": r"resp|effort|airflow|\b(flow|thor|thorax|abd|abdo|abdomen|chest|snore)\b",
    "misc": (
        r"count|\b(sample|packet|package|index|seq|sequence|epoch|tick|time|cq|eq|hsi|acc)\b|timestamp"
        r"|batt|accel|\bacc[xyz]\b|gyro|magnet|\b(aux|misc|analog|other|bip|temp|gsr|eda|ppg)\b"
        r"|pleth|\b(plet|erg|ana|cm)\b|pulse|\b(sp|sa)o\b"
        r"|^(hr|bis|sqi|co|abp)$|quality|imped|interpolat|not used"
        r"|head ?band|switch|pedal|validation|\bflags\b|^ref\b|temperature|^(mot|pow|pm)\b"
        r"|^(delta|theta|alpha|beta|gamma)\b"
    ),
}
# The sensors of sleep and epilepsy labs. These words count only in a label with no electrode.
_TYPES_BY_FIRST_WORD = {
    "EOG": "eo|eol|eor|ocu|occhio|luc|rlc|lue|rue",
    "EMG": "em|legs?|lleg|rleg|lat|rat|tib|tibial(is)?|arm|larm|rarm|delt|menton|milo|dx|sx",
    "resp": "naf|vth|vab|tho|abdm?|torace|addome|flusso|nasal|oro|oral|cannula|therm(istor)?"
    "|ptaf|air|breath|p?cpap|c?flow|leak|tidal|etco|pco|rip",
    "stim": "pho|photo|phot|flash|ips|sli",
    "misc": "pos|position|body|phono|mic|microphone|sound|audio|light|lux|pr|rr|ibi|ptt|osat|sat"
    "|ox|spo|vns|bursts|suppr|activity|move|movement|gnd|ground",
}
_EARS = re.compile(r"(?i)\b[am][12]\b")
_EXTERNAL = re.compile(r"(?i)(.*[-_ ])?exg?[ -]?[1-8]")
"""BioSemi's inputs for loose electrodes, such as at the eyes or the mastoids."""
_SAYS_EEG = ("", "eeg", "exg", "data", "signal", "unknown", "ecog", "seeg")


@dataclass(frozen=True)
class Channel:
    label: str
    type: str = ""
    unit: str = ""
    scaling_factor: float = 1.0
    """Units per count."""
    filters: str = ""
    """What the amplifier or an earlier program applied, as in EDF: "HP:0.5Hz LP:70Hz"."""
    position: tuple[float, ...] = ()
    """In metres, in mne's coordinates of the head, where a file gives it."""

    @property
    def is_eeg(self) -> bool:
        return self.type == EEG

    @property
    def microvolts_per_count(self) -> float:
        return self.scaling_factor * (microvolts_per(self.unit) or 1.0)


def classify(
    declared: Sequence[Channel], *, include: Sequence[str] = (), exclude: Sequence[str] = ()
) -> list[Channel]:
    """Gives every channel a label and a type. With `include`, only those channels are EEG."""
    channels = [
        replace(channel, label=channel.label.strip() or str(index))
        for index, channel in enumerate(declared)
    ]
    has_electrodes = any(electrodes_in(channel.label) for channel in channels)
    types = [_type_of(channel, has_electrodes) for channel in channels]
    labels = [channel.label for channel in channels]
    eeg = [index for index, found in enumerate(types) if found == EEG]
    external = [i for i in eeg if _EXTERNAL.fullmatch(labels[i]) and not electrodes_in(labels[i])]
    for index in external * (len(external) < len(eeg)):  # Without a cap, they are the EEG.
        types[index] = "misc"
    included, excluded = find_channels(labels, include), find_channels(labels, exclude)
    for index, found in enumerate(types):
        is_eeg = (index in included if include else found == EEG) and index not in excluded
        types[index] = EEG if is_eeg else "misc" if found == EEG else found
    return [replace(channel, type=kind) for channel, kind in zip(channels, types, strict=True)]


def with_units(channels: Sequence[Channel], unit: str | None) -> tuple[list[Channel], str]:
    """Gives every EEG channel a unit of voltage. Also returns what was assumed, if anything."""
    silent = [c.label for c in channels if c.is_eeg and microvolts_per(c.unit) is None]
    settled = [
        replace(c, unit=unit or MICROVOLTS)
        if c.is_eeg and (unit or microvolts_per(c.unit) is None)
        else c
        for c in channels
    ]
    if unit or not silent:
        return settled, ""
    return settled, (
        f"No unit of voltage is given for {listed(silent)}, so microvolts are assumed. "
        "Set another with --unit."
    )


def strangers(channels: Sequence[Channel]) -> list[Finding]:
    """Where most of the EEG has electrodes' names, a warning of the rest."""
    eeg = [channel.label for channel in channels if channel.is_eeg]
    others = [label for label in eeg if not (electrodes_in(label) or _EARS.search(label))]
    if not others or 2 * len(others) >= len(eeg):
        return []
    problem = f"Taken for EEG, though no known electrode: {listed(others, 20)}."
    return [Finding("unknown_channels", problem, "Pass what is not EEG through with --exclude.")]


def find_channels(labels: Sequence[str], wanted: Sequence[str]) -> list[int]:
    """Indices of the wanted channels, each named by its label in any case, or by its index."""
    indices: list[int] = []
    for name in wanted:
        key = name.strip().casefold()
        found = [i for i, label in enumerate(labels) if label.casefold() == key]
        found = found or [i for i, label in enumerate(labels) if _bare(label) == key]
        if not found and key.isdecimal() and int(key) < len(labels):
            found = [int(key)]
        if not found:
            raise UserError(f'There is no channel "{name}". Choose from: {listed(labels, 40)}.')
        indices += [index for index in found if index not in indices]
    return indices


def distinct(labels: Sequence[str]) -> list[str]:
    """The labels, with its index added to each that is repeated."""
    counts = Counter(labels)
    return [f"{label} #{i}" if counts[label] > 1 else label for i, label in enumerate(labels)]


def listed(names: Sequence[str], most: int = 8) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more if names else "none"


def _bare(label: str) -> str:
    return re.sub(r"^(eeg|raw)[ ._]|-ref$|\.+$", "", label.casefold())


def _type_of(channel: Channel, has_electrodes: bool) -> str:
    if channel.type.strip().lower() not in _SAYS_EEG:
        return channel.type.strip()
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", channel.label)
    words = " ".join(re.findall(r"[a-z]+", spaced.lower()))
    for kind, pattern in _TYPES_BY_LABEL.items():
        if re.search(pattern, words.removeprefix("eeg ")):
            return kind
    words = re.sub(r"^(eeg|pol) | ref$", "", words)
    if re.search(r"\$[A-Za-z]\w{0,2}$", channel.label):
        return "misc"  # Nihon Kohden's potential of an ear against its own reference.
    if not electrodes_in(channel.label):
        for kind, pattern in _TYPES_BY_FIRST_WORD.items():
            if re.match(rf"({pattern})\b", words):
                return kind
    if has_electrodes and re.fullmatch(r"(?i)(eeg )?e[12]([-: ]+[am][12])", channel.label):
        return "EOG"
    is_spare_input = has_electrodes and words in ("exg", "ex", "dc", "x", "y", "z")
    is_no_voltage = not is_blank(channel.unit) and microvolts_per(channel.unit) is None
    # A channel that is declared as EEG stays so, and its odd unit is reported.
    return "misc" if is_spare_input or (is_no_voltage and not channel.type) else EEG
