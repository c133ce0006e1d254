import { type ReactNode, useEffect, useRef } from 'react';
import { type Choice, suggest, suggestItems } from '../data/references.ts';
import { useSession } from '../data/session.ts';
import { readItems } from '../graphs/series.ts';
import { pageOfItem } from '../hosts/last-value.ts';
import { Combobox } from '../parts/combobox.tsx';
import { navigate } from '../parts/router.tsx';
import { placesFor } from './places.tsx';

const MOST_OF_A_KIND = 6;

export function SearchBox(): ReactNode {
  const [session, input] = [useSession(), useRef<HTMLInputElement>(null)];
  useEffect(() => {
    function focus(event: KeyboardEvent): void {
      const isTyping = (event.target as Element).matches('input, textarea, select');
      if (!((event.key === '/' && !isTyping) || (event.key === 'k' && (event.ctrlKey || event.metaKey)))) return;
      event.preventDefault();
      input.current?.focus();
    }
    addEventListener('keydown', focus);
    return () => removeEventListener('keydown', focus);
  }, []);

  async function find(text: string): Promise<Choice[]> {
    const pages = placesFor(session).filter(
      ({ title, section }) => section !== '' && title.toLowerCase().includes(text.toLowerCase()),
    );
    const [hosts, items] = text === '' ? [[], []] : await Promise.all([suggest('host', text), suggestItems(text)]);
    const typed = items.length === 0 ? [] : await readItems(items.map(({ id }) => id));
    return [
      pages.map(({ path, title, section }) => ({ id: path, label: title, detail: section })),
      hosts.map(({ id, label }) => ({ id: `/hosts/${id}`, label, detail: 'Host' })),
      typed.map((item) => ({ id: pageOfItem(item), label: item.name_resolved, detail: `on ${item.hosts[0]!.name}` })),
    ].flatMap((some) => some.slice(0, MOST_OF_A_KIND));
  }
  return (
    <div role="search">
      <Combobox
        ref={input}
        label="Go to a host, an item or a page"
        placeholder="Host, item or page ( / )"
        find={find}
        onPick={({ id }) => (navigate(id), input.current?.blur())}
      />
    </div>
  );
}
