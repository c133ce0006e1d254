import { type ReactNode, useEffect, useRef } from 'react';
import { useLocation } from 'wouter';
import { Combobox } from '../components/combobox.tsx';
import { type Choice, suggest, suggestItems } from '../data/references.ts';
import { useSession } from '../data/session.ts';
import { readItems } from '../pages/graphs/series.ts';
import { itemPath } from '../pages/hosts/last-value.ts';
import { menuFor } from './menu.tsx';

const MAX_RESULTS_PER_KIND = 6;

/** Jumps to a host, an item or a page. The keys / and Ctrl+K focus it. */
export function SearchBox(): ReactNode {
  const session = useSession();
  const input = useRef<HTMLInputElement>(null);
  const [, navigate] = useLocation();
  useEffect(() => {
    function focus(event: KeyboardEvent): void {
      const isTyping = (event.target as Element).matches('input, textarea, select');
      const isSlash = event.key === '/' && !isTyping;
      const isControlK = event.key === 'k' && (event.ctrlKey || event.metaKey);
      if (!isSlash && !isControlK) return;
      event.preventDefault();
      input.current?.focus();
    }
    addEventListener('keydown', focus);
    return () => removeEventListener('keydown', focus);
  }, []);

  async function find(text: string): Promise<Choice[]> {
    const pages = menuFor(session).filter(
      ({ title, section }) => section !== undefined && title.toLowerCase().includes(text.toLowerCase()),
    );
    const [hosts, items] = text === '' ? [[], []] : await Promise.all([suggest('host', text), suggestItems(text)]);
    const itemRows = items.length === 0 ? [] : await readItems(items.map(({ id }) => id));
    return [
      pages.map(({ path, title, section }) => ({ id: path, label: title, detail: section })),
      hosts.map(({ id, label }) => ({ id: `/hosts/${id}`, label, detail: 'Host' })),
      itemRows.map((item) => ({ id: itemPath(item), label: item.name_resolved, detail: `on ${item.hosts[0]!.name}` })),
    ].flatMap((results) => results.slice(0, MAX_RESULTS_PER_KIND));
  }
  return (
    <div role="search">
      <Combobox
        ref={input}
        label="Go to a host, an item or a page"
        placeholder="Host, item or page ( / )"
        find={find}
        onPick={({ id }) => {
          navigate(id);
          input.current?.blur();
        }}
      />
    </div>
  );
}
