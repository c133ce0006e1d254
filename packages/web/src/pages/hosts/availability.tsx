import { InterfaceType } from '@tocsin/model';
import { nameOfCode } from '@tocsin/utils';
import type { ReactNode } from 'react';
import { Badge } from '../../components/badges.tsx';
import type { HostRow, InterfaceRow } from '../../data/api-types.ts';
import { capitalise } from '../../data/text.ts';

export const HOST_OUTPUT = {
  output: ['host', 'name', 'status', 'description', 'maintenance_status', 'active_available'],
  selectInterfaces: 'extend',
  selectHostGroups: ['name'],
  selectTags: 'extend',
};

export const formatAddress = ({ useip, ip, dns, port }: InterfaceRow): string => `${useip === '1' ? ip : dns}:${port}`;

export function Availability({
  status,
  maintenance_status: maintenance,
  active_available: active,
  interfaces,
}: HostRow): ReactNode {
  if (status !== '0') return <Badge>Disabled</Badge>;
  const connections = [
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
      {connections.map(({ name, available, error }, index) => (
        <Badge key={index} tone={(['plain', 'good', 'bad'] as const)[Number(available)]} title={error}>
          {capitalise(name)} {['unknown', 'available', 'not available'][Number(available)]}
        </Badge>
      ))}
    </span>
  );
}
