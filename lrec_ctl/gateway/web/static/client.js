// Requests to the gateway, with the token where this browser has one.

const KEY = "lrec-ctl token";
const ANSWER_WITHIN_MS = 6000;

let token = "";
try {
  token = localStorage.getItem(KEY) ?? "";
} catch {
  // Storage is turned off; a token then lasts as long as the page.
}

export const hasToken = () => token !== "";

export function setToken(text) {
  // A header cannot carry other characters, and a copied token often brings some along.
  token = text.replace(/[^!-~]/g, "");
  try {
    if (token) localStorage.setItem(KEY, token);
    else localStorage.removeItem(KEY);
  } catch {
    // As above.
  }
}

// Moves a token from the address, where it would be seen and bookmarked, into storage.
export function takeTokenFromAddress() {
  const given = new URLSearchParams(location.hash.slice(1).replaceAll("+", "%2B")).get("token");
  if (!given) return;
  setToken(given);
  history.replaceState(null, "", location.pathname);
}

// Throws an error that says why, with the `status` where the gateway refused.
export async function request(path, options = {}) {
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const signal = AbortSignal.timeout(ANSWER_WITHIN_MS);
  const response = await fetch(path, { headers, signal, ...options }).catch(() => {
    throw new Error("the gateway does not answer");
  });
  if (response.ok) return response;
  const body = await response.json().catch(() => ({}));
  const why = body.error ?? `the gateway answers with status ${response.status}`;
  throw Object.assign(new Error(why), { status: response.status });
}

export const getJson = async (path) => (await request(path)).json();
