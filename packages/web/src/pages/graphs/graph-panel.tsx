import { type ReactNode, useCallback, useState } from 'react';
import { Link } from 'wouter';
import { useSearch } from 'wouter/use-browser-location';
import { Card } from '../../components/page.tsx';
import { usePeriod } from '../../components/period.tsx';
import type { GraphRow } from '../../data/api-types.ts';
import { withParams } from '../../data/url.ts';
import { Graph } from './graph.tsx';

/** A graph in a card. Its values load only once the card is scrolled into view. */
export function GraphPanel({ name, gitems }: Omit<GraphRow, 'graphid'>): ReactNode {
  const { zoom, ...period } = usePeriod();
  const [wasVisible, setWasVisible] = useState(false);
  const search = useSearch();
  const observeVisibility = useCallback((element: HTMLDivElement) => {
    const observer = new IntersectionObserver(
      (entries) => entries.some((entry) => entry.isIntersecting) && setWasVisible(true),
      { rootMargin: '400px' },
    );
    observer.observe(element);
    return () => observer.disconnect();
  }, []);
  const itemids = gitems.map(({ itemid }) => itemid);
  return (
    <Card title={<Link to={withParams(`/graphs${search}`, { items: itemids.join(), view: '' })}>{name}</Link>}>
      <div className="graph-panel" ref={observeVisibility}>
        {wasVisible && <Graph itemids={itemids} {...period} height={190} onZoom={zoom} />}
      </div>
    </Card>
  );
}
