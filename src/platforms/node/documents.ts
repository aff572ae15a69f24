import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { builtin } from './builtin.js';

/** The user's documents folder, wherever they have moved it and whatever their language calls it. */
export function documentsFolder(): string {
  const home = os.homedir();
  const fallback = path.join(home, 'Documents');
  if (process.platform === 'darwin') return fallback;
  const folder = process.platform === 'win32' ? askWindows() : askXdg(home);
  return folder && path.isAbsolute(folder) ? folder : fallback;
}

function askXdg(home: string): string | undefined {
  const config = process.env.XDG_CONFIG_HOME || path.join(home, '.config');
  const file = path.join(config, 'user-dirs.dirs');
  const text = fs.existsSync(file) ? fs.readFileSync(file, 'utf8') : '';
  // The file is shell syntax, but only these forms are allowed in it, and it is never run.
  const lines = [...text.matchAll(/^\s*XDG_DOCUMENTS_DIR\s*=\s*"((?:[^"\\\n]|\\.)*)"/gm)];
  const [, inHome, rest] = /^(\$HOME(?=\/|$))?(.*)/.exec(lines.pop()?.[1] ?? '') ?? [];
  const listed = (inHome ? home : '') + rest?.replace(/\\(.)/g, '$1');
  return process.env.XDG_DOCUMENTS_DIR || listed;
}

/** OneDrive and group policy move the folder. A failure throws: a guess could hide the user's file. */
function askWindows(): string {
  const script =
    '[Convert]::ToBase64String([Text.Encoding]::UTF8.GetBytes([Environment]::GetFolderPath("MyDocuments")))';
  const system = process.env.SystemRoot ?? 'C:\\Windows';
  const shell = path.join(system, 'System32', 'WindowsPowerShell', 'v1.0', 'powershell.exe');
  // Base64 both ways, so that neither quoting nor the console's code page can change the text.
  const command = Buffer.from(script, 'utf16le').toString('base64');
  const output = builtin('node:child_process').execFileSync(
    shell,
    ['-NoProfile', '-NonInteractive', '-EncodedCommand', command],
    {
      encoding: 'utf8',
      stdio: ['ignore', 'pipe', 'ignore'],
      timeout: 15_000,
      windowsHide: true,
    },
  );
  return Buffer.from(output.trim(), 'base64').toString();
}
