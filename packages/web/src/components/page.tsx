import type { UseQueryResult } from '@tanstack/react-query';
import { type ReactNode, useCallback, useEffect, useId } from 'react';
import { Link } from 'wouter';

interface PageProps {
  readonly title: string;
  readonly breadcrumbs?: ReactNode;
  readonly actions?: ReactNode;
  readonly children: ReactNode;
}

export function Page({ title, breadcrumbs, actions, children }: PageProps): ReactNode {
  useEffect(() => {
    document.title = `${title} · Tocsin`;
  }, [title]);
  return (
    <>
      <header className="page-head">
        <div>
          {breadcrumbs && <div className="breadcrumbs">{breadcrumbs}</div>}
          <h1>{title}</h1>
        </div>
        <div className="row">{actions}</div>
      </header>
      {children}
    </>
  );
}

export function Card({
  title,
  actions,
  children,
}: Omit<PageProps, 'title' | 'above'> & { title: ReactNode }): ReactNode {
  return (
    <section className="card">
      <header>
        <h2>{title}</h2>
        <div className="row">{actions}</div>
      </header>
      {children}
    </section>
  );
}

export function Tabs({
  label,
  tabs,
  current,
}: {
  label: string;
  tabs: readonly (readonly [name: string, to: string])[];
  current: string;
}): ReactNode {
  return (
    <nav className="tabs" aria-label={label}>
      {tabs.map(([name, to]) => (
        <Link key={name} to={to} aria-current={name === current ? 'page' : undefined}>
          {name}
        </Link>
      ))}
    </nav>
  );
}

/** Stands in for an empty list. Its text should say what to do next. */
export const EmptyState = ({ children }: { children: ReactNode }): ReactNode => <p className="empty">{children}</p>;

export function ErrorMessage({ error }: { error: Error | string | null | undefined }): ReactNode {
  return (
    error && (
      <p className="error-message" role="alert">
        {typeof error === 'string' ? error : error.message}
      </p>
    )
  );
}

/** Renders a query's data once it has loaded. After a failed refresh, the error shows above the last data. */
export function QueryResult<T>({
  query: { data, error },
  children,
}: {
  query: UseQueryResult<T>;
  children: (data: T) => ReactNode;
}): ReactNode {
  return (
    <>
      <ErrorMessage error={error} />
      {data === undefined ? !error && <p className="empty loading">Loading…</p> : children(data)}
    </>
  );
}

export function Dialog({
  title,
  onClose,
  children,
}: {
  title: string;
  onClose: () => void;
  children: ReactNode;
}): ReactNode {
  const id = useId();
  const open = useCallback((dialog: HTMLDialogElement | null) => dialog?.showModal(), []);
  return (
    <dialog ref={open} onClose={onClose} aria-labelledby={id}>
      <h2 id={id}>{title}</h2>
      {children}
    </dialog>
  );
}
