import { SEVERITY_NAMES } from '@tocsin/model';
import type { ReactNode } from 'react';
import type { ElementStatus, MapStatus } from './map-status.ts';

/** SVG paths in a 24 × 24 box, in the order of the model's `ICONS`. */
const ICON_PATHS = [
  'M4 4h16v7H4zM4 13h16v7H4zM7 7.500h1M7 16.500h1',
  'M3 8h18v8H3zM7 12h1M11.500 12h1M16 12h1',
  'M3 13h18v7H3zM7 16.500h1M16 13V6M12 6a6 6 0 0 1 8 0',
  'M3 5h18v14H3zM3 9.700h18M3 14.300h18M9 5v4.700M15 9.700v4.600M9 14.300V19',
  'M7 18a4 4 0 0 1 0-8 5.500 5.500 0 0 1 10.500 1 3.500 3.500 0 0 1-.5 7z',
  'M3 5h18v11H3zM8 20h8M12 16v4',
  'M7 9V4h10v5M7 17H4V9h16v8h-3M7 14h10v6H7z',
  'M5 6c0-3 14-3 14 0v12c0 3-14 3-14 0zM5 6c0 3 14 3 14 0M5 12c0 3 14 3 14 0',
  'M6 4h12v16H6zM13 7l-3 5h4l-3 5',
  'M5 21V4h14v17zM9 8h1M14 8h1M9 12h1M14 12h1M10 21v-4h4v4',
];
const ICON_SIZE = 48;

/** Draws a map as SVG, with each element coloured by its worst problem. */
export function MapDrawing({
  map,
  elementStatuses,
  problemTriggerids,
  selected,
  onSelect,
}: MapStatus & { selected?: ElementStatus; onSelect: (id: string) => void }): ReactNode {
  const centreOf = (id: string): number[] =>
    elementStatuses
      .filter((element) => element.selementid === id)
      .flatMap(({ x, y }) => [x, y].map((coordinate) => Number(coordinate) + ICON_SIZE / 2));
  return (
    <svg
      viewBox={`0 0 ${map.width} ${map.height}`}
      role="group"
      aria-label={map.name}
      style={{ minWidth: 0.42 * Number(map.width), maxWidth: 1.3 * Number(map.width) }}
    >
      {map.links.map(({ selementid1, selementid2, label, linktriggers }, index) => {
        const [x1 = 0, y1 = 0, x2 = 0, y2 = 0] = [...centreOf(selementid1), ...centreOf(selementid2)];
        const isBroken = linktriggers.some(({ triggerid }) => problemTriggerids.has(triggerid));
        return (
          <g key={index} className={isBroken ? 'map-link broken' : 'map-link'}>
            <line {...{ x1, y1, x2, y2 }} />
            <text x={(x1 + x2) / 2} y={(y1 + y2) / 2 - 6}>
              {isBroken ? `${label} (problem)` : label}
            </text>
          </g>
        );
      })}
      {elementStatuses.map(({ selementid, x, y, iconid_off: icon, name, elements, problems: [worst, ...rest] }) => {
        const okText = elements.length > 0 ? 'OK' : '';
        const moreText = rest.length > 0 ? ` +${rest.length}` : '';
        const state = worst ? `${SEVERITY_NAMES[Number(worst.severity)]}${moreText}` : okText;
        const lines = name.split(/\r?\n/);
        return (
          <g
            key={selementid}
            className={worst ? `map-element severity-${worst.severity}` : 'map-element'}
            transform={`translate(${x} ${y})`}
            role="button"
            tabIndex={0}
            aria-label={`${name} ${state}`.trim() || 'Image'}
            aria-pressed={selementid === selected?.selementid}
            onClick={() => onSelect(selementid)}
            onKeyDown={({ key }) => (key === 'Enter' || key === ' ') && onSelect(selementid)}
          >
            <rect width={ICON_SIZE} height={ICON_SIZE} rx="12" />
            <path d={ICON_PATHS[Number(icon) - 1] ?? ICON_PATHS[0]} transform="translate(9 9) scale(1.250)" />
            {[...lines, state].map((line, index) => (
              <text
                key={index}
                x={ICON_SIZE / 2}
                y={ICON_SIZE + 16 + 14 * index}
                className={index === lines.length ? 'state' : undefined}
              >
                {line}
              </text>
            ))}
          </g>
        );
      })}
    </svg>
  );
}
