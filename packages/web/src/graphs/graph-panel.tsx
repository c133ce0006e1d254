import { type ReactNode, useCallback, useState } from 'react';
import type { GraphRow } from '../data/shapes.ts';
import { Card } from '../parts/page.tsx';
import { usePeriod } from '../parts/period.tsx';
import { Link, useAddress, withParams } from '../parts/router.tsx';
import { Graph } from './graph.tsx';

/** It reads its values only once it has been scrolled to. */
export function GraphPanel({ name, gitems }: Omit<GraphRow, 'graphid'>): ReactNode {
  const [{ zoom, ...period }, [isSeen, setSeen], { search }] = [usePeriod(), useState(false), useAddress()];
  const watch = useCallback((element: HTMLDivElement) => {
    const observer = new IntersectionObserver(
      (entries) => entries.some((each) => each.isIntersecting) && setSeen(true),
      { rootMargin: '400px' },
    );
    observer.observe(element);
    return () => observer.disconnect();
  }, []);
  const itemids = gitems.map(({ itemid }) => itemid);
  return (
    <Card title={<Link to={withParams(`/graphs${search}`, { items: itemids.join(), view: '' })}>{name}</Link>}>
      <div className="panel" ref={watch}>
        {isSeen && <Graph itemids={itemids} {...period} height={190} onZoom={zoom} />}
      </div>
    </Card>
  );
}
