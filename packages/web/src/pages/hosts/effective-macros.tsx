import { useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { QueryResult } from '../../components/page.tsx';
import { Table } from '../../components/table.tsx';
import type { StringFields } from '../../data/api-types.ts';
import { call } from '../../data/api.ts';

interface ResolvedMacro extends StringFields<'macro' | 'type' | 'description' | 'from'> {
  readonly value?: string;
  readonly overrides: readonly ResolvedMacro[];
}

const renderValue = ({ value }: ResolvedMacro): ReactNode =>
  value === undefined ? <small>hidden</small> : <code>{value}</code>;

/** The macros that apply to a host or template, with where each is defined and what it overrides. */
export function EffectiveMacros({ hostid }: { hostid: string }): ReactNode {
  const query = useQuery({
    queryKey: ['configuration', 'macros', hostid],
    queryFn: () => call<ResolvedMacro[]>('usermacro.resolve', { hostid }),
  });
  return (
    <QueryResult query={query}>
      {(macros) => (
        <Table
          rows={macros.toSorted((a, b) => a.macro.localeCompare(b.macro))}
          empty="No macros apply. Define them on the host, on its templates or globally."
          columns={[
            { title: 'Macro', variant: 'main', cell: ({ macro }) => <code>{macro}</code> },
            { title: 'Effective value', cell: renderValue },
            {
              title: 'Defined on',
              cell: ({ from, overrides }) => (
                <>
                  {from}
                  {overrides.map((overridden, index) => (
                    <small key={index} className="subtext">
                      overrides {renderValue(overridden)} from {overridden.from}
                    </small>
                  ))}
                </>
              ),
            },
            { title: 'Description', variant: 'minor', cell: ({ description }) => <small>{description}</small> },
          ]}
        />
      )}
    </QueryResult>
  );
}
