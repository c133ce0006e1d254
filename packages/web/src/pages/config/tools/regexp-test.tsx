import { useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { Badge } from '../../../components/badges.tsx';
import { Card, EmptyState } from '../../../components/page.tsx';
import { useDebounced } from '../../../components/use-debounced.ts';
import type { ApiObject } from '../../../data/api-types.ts';
import { call } from '../../../data/api.ts';
import type { ToolProps } from '../entity-page.ts';

export function RegexpTest({ values }: ToolProps): ReactNode {
  const { expressions = [], test_string: text } = useDebounced(values, 250) as {
    expressions?: ApiObject[];
    test_string?: string;
  };
  const query = useQuery({
    queryKey: ['regexp-test', expressions, text],
    queryFn: () =>
      expressions.length === 0
        ? null
        : call<{ matches: boolean; expressions: boolean[] }>('regexp.test', { expressions, test_string: text }),
  });
  const resultBadge = (isMatch: boolean): ReactNode => (
    <Badge tone={isMatch ? 'good' : 'bad'}>{isMatch ? 'TRUE' : 'FALSE'}</Badge>
  );
  return (
    <Card title="Test result">
      {query.error || !query.data ? (
        <EmptyState>{query.error?.message ?? 'Add an expression to test it against the test string.'}</EmptyState>
      ) : (
        <ul className="stack" aria-live="polite">
          {query.data.expressions.map((isMatch, index) => (
            <li key={index}>
              {resultBadge(isMatch)} <code>{expressions[index]?.expression as string}</code>
            </li>
          ))}
          <li>
            {resultBadge(query.data.matches)} <strong>Combined result</strong>
          </li>
        </ul>
      )}
    </Card>
  );
}
