// Runs in the browser. The server makes and escapes all the markup, and this only keeps it fresh.
const EVERY_MS = 1000;

const main = document.querySelector('main');
const filter = document.querySelector('input');
let shown: string | undefined;

async function refresh(): Promise<void> {
  const { search } = location;
  const response = await fetch(`content${search}`).catch(() => undefined);
  const markup = response?.ok ? await response.text().catch(() => undefined) : undefined;
  document.getElementById('offline')?.toggleAttribute('hidden', markup !== undefined);
  const isReading = getSelection()?.isCollapsed === false;
  if (!main || markup === undefined || markup === shown || search !== location.search) return;
  // New markup would take a selection away from someone who is about to copy it.
  if (isReading && shown !== undefined) return;
  const focused = document.activeElement?.id;
  const scrolled = Array.from(main.querySelectorAll('.scroll'), (box) => [
    box.scrollLeft,
    box.scrollTop,
  ]);
  main.innerHTML = shown = markup;
  main
    .querySelectorAll('.scroll')
    .forEach((box, at) => box.scrollTo(scrolled[at]?.[0] ?? 0, scrolled[at]?.[1] ?? 0));
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
}

function showAddress(): Promise<void> {
  shown = undefined;
  return refresh();
}

main?.addEventListener('click', (event) => {
  const link = event.target instanceof Element && event.target.closest('a');
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  history.pushState(null, '', link.href);
  void showAddress().then(() =>
    document.getElementById('detail')?.scrollIntoView({ block: 'nearest' }),
  );
});

filter?.addEventListener('input', () => {
  const address = new URL(location.href);
  address.searchParams.set('filter', filter.value);
  history.replaceState(null, '', address);
  void showAddress();
});

addEventListener('popstate', () => void showAddress());

for (;;) {
  await new Promise((resolve) => setTimeout(resolve, EVERY_MS));
  if (!document.hidden) await refresh();
}

export {};
