// Numbers and devices as the page says them.

export const percent = (share) => `${Math.round(100 * share)}%`;

// An exposure is never shown as less than it is.
export const percentUp = (share) => `${Math.max(0, Math.ceil(100 * share - 1e-9))}%`;

export const figure = (value) => String(Number(value.toPrecision(3)));

export const level = (dbm) => (dbm === null ? "off" : `${dbm.toFixed(1)} dBm`);

export const sum = (values) => values.reduce((total, value) => total + value, 0);

export const chargeOf = (node) => node.energy_j / node.capacity_j;

export const mayBeOn = (charger) => charger.may_emit_dbm !== null;

// What may be on the air counts, and not what was asked for.
export function chargerLevel({ eirp_dbm, may_emit_dbm }) {
  const isUnconfirmed = may_emit_dbm !== null && may_emit_dbm > (eirp_dbm ?? -Infinity) + 0.05;
  return isUnconfirmed ? `up to ${level(may_emit_dbm)}` : level(eirp_dbm);
}

export const chargerTone = (charger) => (charger.trouble ? "warn" : "");

export const probeShare = (probe) => (probe.w_m2 === null ? null : probe.w_m2 / probe.limit_w_m2);

export const probeTone = (probe) => (probeShare(probe) > 1 ? "bad" : probe.trouble ? "warn" : "");

// The last reading of an unwell probe says nothing of the present, unless it is over the limit.
export const probeValue = (probe) =>
  probe.w_m2 === null || probeTone(probe) === "warn" ? "?" : percentUp(probeShare(probe));

export function names(devices) {
  const first = devices.slice(0, 8).map((device) => device.id).join(", ");
  return devices.length > 8 ? `${first} and ${devices.length - 8} more` : first;
}

export function clock(unixS, options = { timeStyle: "medium" }) {
  return new Date(1000 * unixS).toLocaleString(undefined, { hourCycle: "h23", ...options });
}
