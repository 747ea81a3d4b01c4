// Numbers and devices as the page says them.

export const percent = (share) => `${Math.round(100 * share)}%`;

// An exposure is never shown as less than it is.
export const exposure = (share) =>
  share > 0 && share < 0.01 ? "<1%" : `${Math.max(0, Math.ceil(100 * share - 1e-9))}%`;

export const limit = (label) => label.replace("m2", "m²");

export const figure = (value) => String(Number(value.toPrecision(3)));

export const density = (wM2) => (wM2 > 0 && wM2 < 1e-4 ? "<0.0001" : figure(wM2));

export function power(watts) {
  const units = [
    ["W", 1],
    ["mW", 1e-3],
  ];
  const [unit, size] = units.find(([, size]) => watts >= size) ?? ["µW", 1e-6];
  return `${figure(watts / size)} ${unit}`;
}

export function duration(seconds) {
  const units = [
    ["d", 86400],
    ["h", 3600],
    ["min", 60],
  ];
  const [unit, size] = units.find(([, size]) => seconds >= 2 * size) ?? ["s", 1];
  return `${Math.floor(seconds / size)} ${unit}`;
}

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

// Of what its limit applies to: the reading, or the mean.
export const probeShare = ({ w_m2, mean_w_m2, limit_w_m2 }) =>
  w_m2 === null ? null : (mean_w_m2 ?? w_m2) / limit_w_m2;

export function probeInWords(probe) {
  const { trouble, w_m2, mean_w_m2, average_s, predicted_w_m2, limit_w_m2, trusted } = probe;
  if (trouble || w_m2 === null) return trouble ?? "no reading";
  return [
    `${density(mean_w_m2 ?? w_m2)} of ${density(limit_w_m2)} W/m²`,
    mean_w_m2 !== null && `the mean of ${duration(average_s)}; now ${density(w_m2)}`,
    `predicted ${density(predicted_w_m2)}`,
    !trusted && "not yet trusted",
  ]
    .filter(Boolean)
    .join(" · ");
}

export const probeTone = (probe) => (probeShare(probe) > 1 ? "bad" : probe.trouble ? "warn" : "");

// The last reading of an unwell probe says nothing of the present, unless it is over the limit.
export const probeValue = (probe) =>
  probe.w_m2 === null || probeTone(probe) === "warn" ? "?" : exposure(probeShare(probe));

export const occupancy = (zone) => (zone.occupied ? "occupied" : "empty");

export function names(devices, most = 8) {
  const first = devices
    .slice(0, most)
    .map((device) => device.id)
    .join(", ");
  return devices.length > most ? `${first} and ${devices.length - most} more` : first;
}

export function clock(unixS, options = { timeStyle: "medium" }) {
  return new Date(1000 * unixS).toLocaleString(undefined, { hourCycle: "h23", ...options });
}
