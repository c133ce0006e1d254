import { Component, type ReactNode } from 'react';
import { ErrorMessage } from './page.tsx';

/** Shows the error of a page that fails to render, so that the menu stays usable. */
export class ErrorBoundary extends Component<{ children: ReactNode }, { error?: Error }> {
  override state: { error?: Error } = {};

  static getDerivedStateFromError = (error: Error): object => ({ error });

  override render(): ReactNode {
    const { error } = this.state;
    return error ? <ErrorMessage error={`This page cannot be shown: ${error.message}`} /> : this.props.children;
  }
}
