import { SEVERITY_NAMES } from '@tocsin/model';
import { range } from '@tocsin/utils';
import { Fragment, type ReactNode } from 'react';
import type { HostName, TagRow } from '../data/shapes.ts';
import { Link } from './router.tsx';

/** As many bars are filled as the severity is high, so that neither colour nor reading is needed. */
export function SeverityBadge({ severity, children }: { severity: string | number; children?: ReactNode }): ReactNode {
  const level = Number(severity);
  if (level < 0) return <Badge tone="good">OK</Badge>;
  return (
    <span className={`badge severity-${level}`}>
      <svg viewBox="0 0 14 10" width="14" height="10" aria-hidden>
        {range(5).map((bar) => (
          <rect key={bar} x={3 * bar} y={8 - 2 * bar} width="2" height={2 + 2 * bar} opacity={bar < level ? 1 : 0.25} />
        ))}
      </svg>
      {SEVERITY_NAMES[level]}
      {children}
    </span>
  );
}

export function Badge({
  tone = 'plain',
  title,
  children,
}: {
  tone?: 'good' | 'bad' | 'plain';
  title?: string;
  children: ReactNode;
}): ReactNode {
  return (
    <span className={`badge ${tone}`} title={title}>
      {children}
    </span>
  );
}

export const tagText = ({ tag, value }: TagRow): string => (value === '' ? tag : `${tag}: ${value}`);

/** The filter that `tagText` reads as. Without a value, any will do. */
export function tagFilter(text: string): object[] | undefined {
  const [, tag, value] = /^\s*([^:]+?)\s*(?::\s*(.*))?$/s.exec(text) ?? [];
  return tag === undefined ? undefined : [{ tag, value, operator: 0 }];
}

export function Tags({ tags, linkTo }: { tags: readonly TagRow[]; linkTo?: (text: string) => string }): ReactNode {
  return (
    <span className="tags">
      {tags
        .filter(({ tag }) => !tag.startsWith('__'))
        .map(tagText)
        .map((text) =>
          linkTo ? (
            <Link key={text} to={linkTo(text)}>
              {text}
            </Link>
          ) : (
            <span key={text}>{text}</span>
          ),
        )}
    </span>
  );
}

export function HostLinks({ hosts }: { hosts: readonly HostName[] }): ReactNode {
  return hosts.map(({ hostid, name }, place) => (
    <Fragment key={hostid}>
      {place > 0 && ', '}
      <Link to={`/hosts/${hostid}`}>{name}</Link>
    </Fragment>
  ));
}

export const StatusBadge = ({ status }: { status: unknown }): ReactNode =>
  status === '0' ? <Badge tone="good">Enabled</Badge> : <Badge>Disabled</Badge>;
