import { InterfaceType } from '@tocsin/model';
import { nameOfCode } from '@tocsin/utils';
import type { ReactNode } from 'react';
import type { HostRow, InterfaceRow } from '../data/shapes.ts';
import { Badge } from '../parts/badges.tsx';
import { capitalised } from '../parts/words.ts';

export const HOST_PARTS = {
  output: ['host', 'name', 'status', 'description', 'maintenance_status', 'active_available'],
  selectInterfaces: 'extend',
  selectHostGroups: ['name'],
  selectTags: 'extend',
};

export const addressOf = ({ useip, ip, dns, port }: InterfaceRow): string => `${useip === '1' ? ip : dns}:${port}`;

export function Availability({
  status,
  maintenance_status: maintenance,
  active_available: active,
  interfaces,
}: HostRow): ReactNode {
  if (status !== '0') return <Badge>Disabled</Badge>;
  const ways = [
    ...interfaces.map(({ type, available, error }) => ({
      name: nameOfCode(InterfaceType, Number(type)),
      available,
      error,
    })),
    ...(active === '0' ? [] : [{ name: 'active agent', available: active, error: '' }]),
  ];
  return (
    <span className="tags">
      {maintenance === '1' && <Badge>In maintenance</Badge>}
      {ways.map(({ name, available, error }, place) => (
        <Badge key={place} tone={(['plain', 'good', 'bad'] as const)[Number(available)]} title={error}>
          {capitalised(name)} {['unknown', 'up', 'down'][Number(available)]}
        </Badge>
      ))}
    </span>
  );
}
