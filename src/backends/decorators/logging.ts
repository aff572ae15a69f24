import { checkTypes, messageOf, quote } from '../../base/errors.js';
import { type Logger, safeLogger } from '../../base/logger.js';
import type { BackendDecorator, WriteBatch } from '../backend.js';
import { intercept } from './intercept.js';

/**
 * Logs each backend call with its keys and how long it took, never with a value.
 *
 * @example
 * await openCache({ appName: 'notes', decorators: [withLogging(console.debug)] });
 */
export function withLogging(
  logger: Logger = (message) => console.debug('%s', message),
): BackendDecorator {
  checkTypes({ logger }, 'function', 'logger');
  const log = safeLogger(logger);
  return (backend) =>
    intercept(backend, async (method, call, argument) => {
      const start = Date.now();
      const batch = method === 'write' ? (argument as WriteBatch) : {};
      const keys = method === 'read' ? (argument as string[]) : batch.put?.map(({ key }) => key);
      const { remove } = batch;
      const what =
        method +
        names('', keys) +
        (remove ? ` remove${names('', remove.keys)}${names(' tags', remove.tags)}` : '');
      try {
        const result = await call();
        log(`${what}: ${Date.now() - start} ms`);
        return result;
      } catch (error) {
        log(`${what} failed: ${messageOf(error)}`, error);
        throw error;
      }
    });
}

function names(label: string, all: readonly string[] = []): string {
  const more = all.length > 3 ? ` and ${all.length - 3} more` : '';
  return all.length > 0 ? `${label} ${all.slice(0, 3).map(quote).join(', ')}${more}` : '';
}
