import { DAY, formatValue, MINUTE } from '@tocsin/model';
import { range } from '@tocsin/utils';
import uPlot from 'uplot';
import { dateAndTime, shortTime } from '../data/time.ts';
import type { Period } from '../parts/period.tsx';
import { type Series, type Threshold, withGaps } from './series.ts';

export interface Drawing extends Period {
  readonly lines: readonly { readonly label: string; readonly units: string; readonly series: Series }[];
  readonly thresholds: readonly Threshold[];
  /** Stretches of time to shade, such as problems. */
  readonly marks: readonly Period[];
  readonly height: number;
  readonly onZoom?: (period: Period) => void;
}

const COLOURS = 8;
const POWERS_OF_TWO = range(60).map((power) => 2 ** power);
const FONT = '11px system-ui, sans-serif';

export function figure(value: number | null, units: string): string {
  return value === null
    ? '–'
    : formatValue(units === '' ? Number(value.toPrecision(Math.abs(value) < 1000 ? 4 : 15)) : value, units);
}

export function drawPlot(element: HTMLElement, drawing: Drawing): uPlot {
  const { from, till, lines, thresholds, height, onZoom } = drawing;
  const colour = (name: string): string => {
    element.style.color = `var(--${name})`;
    return getComputedStyle(element).color;
  };
  const look = {
    stroke: colour('muted'),
    font: FONT,
    grid: { stroke: colour('line'), width: 1 },
    ticks: { show: false },
  };
  const scales = [...new Set(lines.map(({ units }) => units))];
  // A single line has room for the band between its least and greatest values.
  const hasBand = lines.length === 1;
  const tables = lines.map(({ series }) => withGaps(series).slice(0, hasBand ? 4 : 2));
  const scaleOf = (units: string): string => `y ${units}`;
  const rangeOf =
    (units: string): uPlot.Range.Function =>
    (_, low, high) => {
      const limits = thresholds.filter((each) => each.units === units).map(({ value }) => value);
      return uPlot.rangeNum(Math.min(low, ...limits), Math.max(high, ...limits), 0.1, true);
    };
  const shown = lines.map(({ label, units, series }, place): uPlot.Series => ({
    label,
    scale: scaleOf(units),
    stroke: colour(`series-${place % COLOURS}`),
    width: 1.5,
    points: { show: series.clock.length < 30, size: 5 },
    value: (_, value) => figure(value ?? series.avg.at(-1)!, units),
  }));
  const edge: uPlot.Series = { scale: shown[0]?.scale, class: 'edge', points: { show: false }, width: 0 };
  const [alarm, shade, band] = [colour('bad'), colour('shade'), colour('band')];

  const options: uPlot.Options = {
    width: element.clientWidth,
    height,
    scales: {
      x: { range: [from, till] },
      ...Object.fromEntries(scales.map((units) => [scaleOf(units), { range: rangeOf(units) }])),
    },
    series: [
      { label: 'Time', value: (_, clock) => (clock ? shortTime(clock) : 'latest') },
      ...shown,
      ...(hasBand ? [edge, edge] : []),
    ],
    bands: hasBand ? [{ series: [3, 2], fill: band }] : [],
    axes: [
      { ...look, size: 28, space: 80, values: (_, clocks, __, ___, step) => clocks.map((clock) => tick(clock, step)) },
      ...scales.slice(0, 2).map((units, place): uPlot.Axis => ({
        ...look,
        scale: scaleOf(units),
        ...(/^B(ps)?$/.test(units) && { incrs: POWERS_OF_TWO }),
        side: place === 0 ? 3 : 1,
        size: (_, texts) => 14 + 6.5 * Math.max(3, ...(texts ?? []).map(({ length }) => length)),
        grid: place === 0 ? look.grid : { show: false },
        values: (_, values) => values.map((value) => figure(value, units)),
      })),
    ],
    cursor: { y: false, drag: { x: onZoom !== undefined, setScale: false } },
    hooks: {
      setSelect: [
        (plot) =>
          plot.select.width > 8 &&
          onZoom?.({
            from: plot.posToVal(plot.select.left, 'x'),
            till: plot.posToVal(plot.select.left + plot.select.width, 'x'),
          }),
      ],
      drawClear: [(plot) => drawMarks(plot, drawing, shade)],
      draw: [
        (plot) =>
          thresholds.forEach(
            (each) => scales.includes(each.units) && drawThreshold(plot, each, scaleOf(each.units), alarm),
          ),
      ],
    },
  };
  element.style.color = '';
  return new uPlot(options, uPlot.join(tables as uPlot.AlignedData[]), element);
}

function tick(clock: number, stepSeconds: number): string {
  const [date, time] = dateAndTime(clock).split(' ') as [string, string];
  return stepSeconds >= DAY || time === '00:00:00' ? date.slice(5) : time.slice(0, stepSeconds < MINUTE ? 8 : 5);
}

function drawMarks(plot: uPlot, { marks, from, till }: Drawing, colour: string): void {
  plot.ctx.save();
  plot.ctx.fillStyle = colour;
  for (const mark of marks.filter((each) => each.till >= from && each.from <= till)) {
    const [left, right] = [Math.max(from, mark.from), Math.min(till, mark.till)].map((clock) =>
      plot.valToPos(clock, 'x', true),
    );
    plot.ctx.fillRect(left!, plot.bbox.top, Math.max(2, right! - left!), plot.bbox.height);
  }
  plot.ctx.restore();
}

function drawThreshold(plot: uPlot, { value, label }: Threshold, scale: string, colour: string): void {
  const [{ ctx, bbox }, y, unit] = [plot, plot.valToPos(value, scale, true), uPlot.pxRatio];
  ctx.save();
  Object.assign(ctx, {
    strokeStyle: colour,
    fillStyle: colour,
    lineWidth: unit,
    textAlign: 'left',
    textBaseline: 'bottom',
  });
  ctx.font = FONT.replace('11', String(11 * unit));
  ctx.setLineDash([4 * unit, 4 * unit]);
  ctx.stroke(new Path2D(`M${bbox.left} ${y}h${bbox.width}`));
  ctx.fillText(label, bbox.left + 6 * unit, y - 3 * unit);
  ctx.restore();
}
