/** Commands and temporary files, for the other scripts. */
import { execFileSync } from "node:child_process"
import * as Fs from "node:fs"
import * as Os from "node:os"
import * as Path from "node:path"

export const root: string = Path.join(import.meta.dirname, "..")

/** Gives what the command printed, and throws with that if it fails. */
export const run = (cwd: string, command: string, ...args: ReadonlyArray<string>): string => {
  try {
    return execFileSync(command, args, { cwd, encoding: "utf8", stdio: "pipe", maxBuffer: 2 ** 26 })
  } catch (thrown) {
    const { stderr, stdout } = thrown as { readonly stdout?: string; readonly stderr?: string }
    throw new Error(`${command} ${args.join(" ")} failed in ${cwd}:\n${stdout}${stderr}`)
  }
}

export const write = (directory: string, file: string, content: string | object): void => {
  Fs.mkdirSync(directory, { recursive: true })
  Fs.writeFileSync(Path.join(directory, file), typeof content === "string" ? content : JSON.stringify(content))
}

/** A new folder that is removed when the process exits. */
export const temporaryFolder = (parent: string = Os.tmpdir()): string => {
  Fs.mkdirSync(parent, { recursive: true })
  const directory = Fs.mkdtempSync(Path.join(parent, "simpycity-"))
  process.on("exit", () => Fs.rmSync(directory, { recursive: true, force: true }))
  return directory
}
