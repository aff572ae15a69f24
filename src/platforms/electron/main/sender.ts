import type { IpcMainEvent, WebContents, WebFrameMain } from 'electron';
import { checkOption } from '../../../base/errors.js';
import type { Place } from '../ipc/protocol.js';

/** Which pages of a window may use a cache. */
export class TrustedPage {
  private readonly contents: WebContents;
  private readonly sites = new Set<string>();
  /** The site that the main frame was last sent to. */
  private destination: string | undefined;

  /** With no `url`, it is the page that the window shows, or else the first it is sent to. */
  constructor(contents: WebContents, url: string | readonly string[] | undefined) {
    this.contents = contents;
    if (url === undefined) {
      this.notice(contents.getURL());
      return;
    }
    const sites = [url].flat().map(siteOf);
    const areWhole = sites.length > 0 && sites.every((site) => site !== undefined);
    checkOption(areWhole, 'url', "a whole URL, such as 'app://notes', or a list of them");
    for (const site of sites) this.sites.add(site as string);
  }

  /** Told where the main frame goes. Only the first place counts. */
  notice(url: string): void {
    const site = siteOf(url);
    if (site && this.sites.size === 0) this.sites.add(site);
  }

  /** Told of each page that the main frame sets out to load, also by a redirect. */
  expect(url: string): void {
    this.destination = siteOf(url);
  }

  /** Whether this is the window's main frame, showing the trusted page right now. */
  isIn(frame: WebFrameMain | null): frame is WebFrameMain {
    return isSafely(() => !!frame && frame === this.contents.mainFrame && this.isAt(frame));
  }

  /**
   * Whether a message is from the trusted page's preload script. That can run before Electron learns
   * of the new page, while the frame still has the last one's URL, so the script says where it is.
   */
  isPreloading({ senderFrame: frame, processId }: IpcMainEvent, place: Place): boolean {
    return isSafely(() => {
      if (!frame || frame !== this.contents.mainFrame || !this.isAt(place)) return false;
      if (this.isAt(frame)) return true;
      // A foreign site's process could lie. Chromium would not load the trusted page into it.
      const shown = siteOf(frame.url) ?? siteOf(frame.origin);
      const isForeign =
        processId === frame.processId && !!shown && domainOf(shown) !== domainOf(place.url);
      return this.destination === siteOf(place.url) && !isForeign;
    });
  }

  private isAt({ url, origin }: Place): boolean {
    const site = siteOf(url);
    // A web page served with a `sandbox` policy has the site's URL, but not its origin.
    const isDisowned = /^https?:/.test(url) && origin !== site;
    return !isDisowned && site !== undefined && this.sites.has(site);
  }
}

/** Electron throws on any use of a frame or a window that is gone. */
function isSafely(check: () => boolean): boolean {
  try {
    return check();
  } catch {
    return false;
  }
}

/** What must stay the same: the origin, or the very file, since all files share one origin. */
function siteOf(url: string): string | undefined {
  if (typeof url !== 'string' || !URL.canParse(url)) return undefined;
  const { protocol, host, pathname } = new URL(url);
  if (protocol === 'about:') return undefined;
  if (protocol === 'file:') return `file://${host}${pathname.split('/').map(respell).join('/')}`;
  // Not `origin`, which Node gives as "null" for an app's own scheme.
  return `${protocol}//${host}${host === '' ? pathname : ''}`;
}

/** One spelling for a name in a path: Node escapes characters, such as `~`, that Electron does not. */
function respell(name: string): string {
  // Byte by byte, since `decodeURIComponent` throws on a lone `%`.
  const bytes = name.replace(/%([\da-f]{2})/gi, (_escape, hex: string) =>
    String.fromCharCode(Number.parseInt(hex, 16)),
  );
  return encodeURIComponent(bytes);
}

/** The scheme and the host's last two labels. Pages that share a process have these in common. */
function domainOf(url: string): string {
  const { protocol, hostname } = new URL(url);
  return protocol + hostname.split('.').slice(-2).join('.');
}
