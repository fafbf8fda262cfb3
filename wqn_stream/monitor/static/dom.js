// Small helpers. All text goes in as text, so a label can never become markup.
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export function colour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}

// Returns a cleared context that draws in CSS pixels.
export function surface(id, fontSize = 12) {
  const canvas = document.getElementById(id);
  const { clientWidth: width, clientHeight: height } = canvas;
  const size = [width, height].map((length) => Math.round(length * devicePixelRatio));
  if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size;
  const context = canvas.getContext("2d");
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  context.clearRect(0, 0, width, height);
  context.font = `${fontSize}px system-ui, sans-serif`;
  context.textBaseline = "middle";
  return { context, width, height };
}

export const byId = (id) => document.getElementById(id);

// The margins of every plot, so that their time axes line up.
export const LEFT = 84, RIGHT = 62;

// Resolves to null where the service does not answer, which the page shows already.
export async function ask(route, query, form) {
  try {
    const response = await fetch(`${route}?${new URLSearchParams(query)}`, { signal: AbortSignal.timeout(8000) });
    return response.ok ? await response[form]() : null;
  } catch {
    return null;
  }
}
