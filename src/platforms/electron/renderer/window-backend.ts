import type {
  CacheBackend,
  ChangeEvent,
  EntryFilter,
  EntryInfo,
  StoredEntry,
  WriteBatch,
  WriteResult,
} from '../../../backends/backend.js';
import { offerDirectAccess, type RemoteAccess } from '../../../backends/direct-access.js';
import { CacheError, closedError } from '../../../base/errors.js';
import { stringifyJson } from '../../../base/json.js';
import { Listeners, type Unsubscribe } from '../../../base/listeners.js';
import { ignore, type Logger } from '../../../base/logger.js';
import { FileProblems } from '../../../base/problems.js';
import { type Steps, wait } from '../../../base/steps.js';
import { type Bridge, type Failure, type Notice, type Request, unserved } from '../ipc/protocol.js';

type Outcome = Pick<Notice, 'result' | 'failure' | 'problems'>;

interface Call {
  argument: unknown;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/** A window's end of a cache that the main process serves. It keeps no entries of its own. */
export class WindowBackend implements CacheBackend, RemoteAccess {
  /** Called as the page unloads, which is the last chance to send what still waits. */
  onLeave: () => void = ignore;
  private readonly bridge: Bridge;
  private readonly name: string;
  private readonly listeners: Listeners<ChangeEvent>;
  private stopListening: Unsubscribe = ignore;
  /** Not a secret. It tells this connection's notices from those of an earlier page, or another. */
  private readonly connection = crypto.getRandomValues(new Uint32Array(2)).join();
  private readonly calls = new Map<number, Call>();
  private readonly problems = new FileProblems();
  private lastId = 0;
  private lastError: CacheError | undefined;
  /** How many requests for changes are on their way, and the keys written meanwhile and not sent. */
  private pendingRequests = 0;
  private readonly missed = new Set<string>();
  private closing: Promise<void> | undefined;

  constructor(bridge: Bridge, name: string, log: Logger) {
    this.bridge = bridge;
    this.name = name;
    this.listeners = new Listeners(log);
    offerDirectAccess(this, { remote: this, problems: this.problems });
  }

  /**
   * Resolves once the main process has let this page in. The keys in `readEarlier` may have changed
   * since, so their first watchers are told of them anew.
   */
  async open(readEarlier: readonly string[] = []): Promise<void> {
    for (const key of readEarlier) this.missed.add(key);
    const stop = this.bridge.listen(this.name, (text) => this.receive(JSON.parse(text)));
    const leave = ({ isTrusted }: Event): void => {
      // A script can dispatch this event too.
      if (!isTrusted) return;
      this.call('leave').catch(ignore);
      this.onLeave();
    };
    // An app's tests may run a page's code in Node.
    globalThis.addEventListener?.('pagehide', leave);
    this.stopListening = () => {
      stop();
      globalThis.removeEventListener?.('pagehide', leave);
    };
    try {
      await this.call('open');
    } catch (error) {
      this.stopListening();
      throw error;
    }
  }

  /** Blocks the page for a request that only reads. It works before `open`. */
  callSync<T>(method: 'read' | 'imports', argument: unknown): T {
    const { bridge, connection, name } = this;
    if (!bridge.sendSync) {
      const message =
        'The preload script is from an earlier release. Bundle it again, or use connectCache and openSettings.';
      throw new CacheError('ACCESS_DENIED', message);
    }
    const request = stringifyJson({ connection, id: 0, method, argument } satisfies Request);
    const text = bridge.sendSync(name, request);
    // Electron answers with an object of its own when it drops a call that nobody has taken.
    const { result, failure, problems }: Outcome =
      typeof text === 'string' ? outcomeIn(text) : { failure: unserved(name) };
    if (failure) throw new CacheError(failure.code, failure.message, failure);
    if (problems) this.problems.set(problems);
    return result as T;
  }

  async read(keys: readonly string[]): Promise<(StoredEntry | undefined)[]> {
    const found = await this.call<StoredEntry[]>('read', keys);
    const byKey = new Map(found.map((entry) => [entry.key, entry]));
    return keys.map((key) => byKey.get(key));
  }

  list(filter: EntryFilter): Promise<EntryInfo[]> {
    return this.call('list', filter);
  }

  write(batch: WriteBatch): Promise<WriteResult> {
    return this.call('write', batch);
  }

  watch(listener: (event: ChangeEvent) => void): Unsubscribe {
    const unsubscribe = this.watchRequested(listener);
    const cancelRequest = this.requestChanges(undefined);
    return () => {
      unsubscribe();
      cancelRequest();
    };
  }

  watchRequested(listener: (event: ChangeEvent) => void): Unsubscribe {
    return this.listeners.add(listener);
  }

  requestChanges(keys: readonly string[] | undefined): Unsubscribe {
    let isActive = true;
    this.pendingRequests++;
    void this.watchAndCatchUp(keys)
      .catch(ignore)
      .then(() => --this.pendingRequests === 0 && this.missed.clear());
    return () => {
      if (isActive) this.call('unwatch', keys).catch(ignore);
      isActive = false;
    };
  }

  /** See the settings' `Home`. */
  imports(key: string, added?: string[]): Steps<string[]> {
    const argument = [key, added !== undefined];
    return wait((isSync) =>
      isSync
        ? this.callSync<string[]>('imports', argument)
        : this.call<string[]>('imports', argument),
    );
  }

  flush(): Promise<void> {
    return this.call('flush');
  }

  reload(): Promise<void> {
    return this.call('reload');
  }

  close(): Promise<void> {
    this.closing ??= this.call<void>('close').catch((error: CacheError) => {
      // With access withdrawn or the served cache closed, there is nothing left to let go of.
      if (error.code !== 'ACCESS_DENIED' && error.code !== 'CLOSED') throw error;
    });
    return this.closing;
  }

  /** A key can be written before the main process hears that we watch it. */
  private async watchAndCatchUp(keys: readonly string[] | undefined): Promise<void> {
    const watching = this.call('watch', keys);
    // Known keys are read at once, so that the watcher is up to date before any later call ends.
    if (!keys) await watching;
    const wanted = keys ?? [...this.missed];
    const [entries] = await Promise.all([this.read(wanted), watching]);
    const changes = wanted.flatMap((key, index) =>
      this.missed.delete(key) ? [{ key, entry: entries[index] }] : [],
    );
    if (changes.length > 0) this.listeners.emit({ changes });
  }

  private call<T>(method: Request['method'], argument?: unknown): Promise<T> {
    if (this.closing) return Promise.reject(closedError());
    const { connection, name } = this;
    const id = ++this.lastId;
    return new Promise<T>((resolve, reject) => {
      const request = stringifyJson({ connection, id, method, argument } satisfies Request);
      this.calls.set(id, { argument, resolve, reject });
      this.bridge.send(name, request).then(
        (text) => text && this.settle(id, outcomeIn(text)),
        // The handler never throws, so `invoke` rejects only where there is none.
        () => this.settle(id, { failure: unserved(name) }),
      );
    });
  }

  private receive({ connection, id = 0, change, unwatched = [], ...outcome }: Notice): void {
    if (connection !== this.connection) return;
    if (change) {
      if (this.pendingRequests > 0) for (const key of unwatched) this.missed.add(key);
      for (const { key } of change.changes) this.missed.delete(key);
      if (change.changes.length === 0 && !change.remove && !change.expire) return;
      // A cache knows its own removals by their filter, and lets later fetches pass those.
      const own = this.calls.get(id)?.argument as WriteBatch | undefined;
      const expire = change.expire && { expire: own?.expire ?? change.expire };
      this.listeners.emit({ ...change, remove: own?.remove ?? change.remove, ...expire });
    } else this.settle(id, outcome);
  }

  private settle(id: number, { result, failure, problems }: Outcome): void {
    if (problems) this.problems.set(problems);
    const call = this.calls.get(id);
    this.calls.delete(id);
    if (!failure) call?.resolve(result);
    else {
      const { code, message, isRepeated, ...details } = failure;
      const isSame = isRepeated && this.lastError?.code === code;
      if (!isSame) this.lastError = new CacheError(code, message, details);
      call?.reject(this.lastError);
    }
    // A refused `close` can arrive before the outcomes of earlier calls, which must still be heard.
    if (this.closing && this.calls.size === 0) this.stopListening();
  }
}

function outcomeIn(reply: string): Outcome {
  const parsed: Notice | Failure = JSON.parse(reply);
  return 'code' in parsed ? { failure: parsed } : parsed;
}
