import { SEVERITY_NAMES } from '@tocsin/model';
import { range } from '@tocsin/utils';
import { Fragment, type ReactNode } from 'react';
import { Link } from 'wouter';
import type { HostName, TagRow } from '../data/api-types.ts';

/** Fills one bar per severity level, so the severity does not depend on colour alone. */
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

const formatTag = ({ tag, value }: TagRow): string => (value === '' ? tag : `${tag}: ${value}`);

/** Parses `tag: value` into the API's `tags` filter. Without a value, any value matches. */
export function parseTagFilter(text: string): object[] | undefined {
  const [, tag, value] = /^\s*([^:]+?)\s*(?::\s*(.*))?$/s.exec(text) ?? [];
  return tag === undefined ? undefined : [{ tag, value, operator: 0 }];
}

export function Tags({ tags, linkTo }: { tags: readonly TagRow[]; linkTo?: (text: string) => string }): ReactNode {
  return (
    <span className="tags">
      {tags
        .filter(({ tag }) => !tag.startsWith('__'))
        .map(formatTag)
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
  return hosts.map(({ hostid, name }, index) => (
    <Fragment key={hostid}>
      {index > 0 && ', '}
      <Link to={`/hosts/${hostid}`}>{name}</Link>
    </Fragment>
  ));
}

export const StatusBadge = ({ status }: { status: unknown }): ReactNode =>
  status === '0' ? <Badge tone="good">Enabled</Badge> : <Badge>Disabled</Badge>;
