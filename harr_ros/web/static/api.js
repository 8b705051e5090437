// Calls the site's HTTP routes. The token lasts as long as the tab, and travels only in a header.

const TOKEN_KEY = "harr-token";

// Returns {ok, status, body, error}, with a status of 0 if no answer came.
async function callSite(route, body, token = body && sessionStorage.getItem(TOKEN_KEY)) {
  const headers = {
    ...(token && { Authorization: `Bearer ${token}` }),
    ...(body && { "Content-Type": "application/json" }),
  };
  const sending = body && { method: "POST", body: JSON.stringify(body) };
  try {
    const signal = AbortSignal.timeout(GIVE_UP_MS);
    const response = await fetch(`api/${route}`, { ...sending, headers, signal });
    const [{ ok, status }, answer] = [response, await response.json().catch(() => null)];
    const error = answer?.error ?? `The site answered with status ${status}.`;
    return { ok: ok && Boolean(answer), status, body: answer, error };
  } catch {
    return { ok: false, status: 0, error: "The site did not answer." };
  }
}
