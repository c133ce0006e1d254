import { type ReactNode, useEffect, useRef } from 'react';
import { useQuery } from '../data/query.ts';
import { useSignal } from '../data/signal.ts';
import { Empty, Loaded } from '../parts/page.tsx';
import type { Period } from '../parts/period.tsx';
import { shownTheme } from '../shell/theme.ts';
import { type Drawing, drawPlot } from './plot.ts';
import { readItems, readSeries, readThresholds, type Series, thresholdsIn } from './series.ts';

interface GraphProps extends Period {
  readonly itemids: readonly string[];
  readonly height?: number;
  readonly marks?: readonly Period[];
  /** Its thresholds are drawn, and not those of the items' triggers. */
  readonly expression?: string;
  readonly onZoom?: (period: Period) => void;
}

export const POINTS = 700;

export function Graph({ itemids, from, till, height = 220, marks = [], expression, onZoom }: GraphProps): ReactNode {
  const query = useQuery(
    async () => {
      const [items, all] = await Promise.all([readItems(itemids), readSeries(itemids, { from, till }, POINTS)]);
      const spansHosts = new Set(items.map(({ hostid }) => hostid)).size > 1;
      const lines = items.flatMap(({ itemid, hosts, name_resolved: name, units }) =>
        all
          .filter((each) => each.itemid === itemid)
          .map((series) => ({ series, units, label: spansHosts ? `${hosts[0]!.name}: ${name}` : name })),
      );
      const thresholds = expression === undefined ? await readThresholds(items) : thresholdsIn(expression, items);
      return { from, till, lines, thresholds, marks };
    },
    [itemids, from, till, expression, marks],
    'once',
  );
  return (
    <Loaded query={query}>
      {(drawing) =>
        drawing.lines.length === 0 ? (
          <Empty>There are no numbers in this period. Try a longer one.</Empty>
        ) : (
          <Plot {...drawing} height={height} onZoom={onZoom} />
        )
      }
    </Loaded>
  );
}

function Plot(drawing: Drawing): ReactNode {
  const [element, theme] = [useRef<HTMLDivElement>(null), useSignal(shownTheme)];
  useEffect(() => {
    const plot = drawPlot(element.current!, drawing);
    const observer = new ResizeObserver(([entry]) =>
      plot.setSize({ width: entry!.contentRect.width, height: drawing.height }),
    );
    observer.observe(element.current!);
    return () => (observer.disconnect(), plot.destroy());
  }, [drawing.lines, theme]);
  return (
    <figure className="graph">
      <div ref={element} />
      {drawing.lines.some(({ series }) => series.source === 'trends') && <figcaption>From hourly trends</figcaption>}
    </figure>
  );
}

export function Sparkline({ series, from, till }: Period & { series: Series | undefined }): ReactNode {
  if (!series || series.clock.length < 2) return null;
  const [low, high] = [Math.min(...series.avg), Math.max(...series.avg)];
  const heightOf = (value: number): number => (high === low ? 11 : 20 - (18 * (value - low)) / (high - low));
  const points = series.clock.map(
    (clock, place) =>
      `${((120 * (clock - from)) / (till - from)).toFixed(1)},${heightOf(series.avg[place]!).toFixed(1)}`,
  );
  return (
    <svg className="sparkline" viewBox="0 0 120 22" width="120" height="22" aria-hidden>
      <polyline points={points.join(' ')} />
    </svg>
  );
}
