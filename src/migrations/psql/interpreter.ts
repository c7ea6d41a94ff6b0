/** Runs a script as `psql -f` does, but for what would start a program or write a file. */
import * as Path from "node:path"
import { refuse } from "../../internal/core/refusal.ts"
import { type ScriptItem, splitScript } from "../../internal/text/script.ts"
import { isFile } from "../folders.ts"
import { placeIn, readScript, type Script } from "../plan.ts"
import { type Place, showPlace } from "../report.ts"
import { neverRun } from "../run/confinement.ts"
import type { Load } from "../run/load.ts"
import { runStatement } from "../run/runStatement.ts"
import { reconnect, type Rows } from "../run/session.ts"
import { statementOf } from "../run/statement.ts"
import { readTextFile } from "../textFile.ts"
import { Conditions } from "./conditions.ts"
import { copyFromFile, includedPath, isInclude } from "./includes.ts"
import { type Command, interpolate, parseCommand, type Variables } from "./variables.ts"

/** What an included script shares with the one that includes it. */
export interface Psql {
  readonly load: Load
  readonly variables: Variables
  /** Where `\cd` has gone. */
  folder: string
}

/** The commands that only show something, or change how it is shown. */
const showing =
  /^(?:(?:un)?restrict|q?echo|warn|encoding|pset|timing|conninfo|errverbose|print|help|list\+?|[aCfhHptTxz?]|[dl][a-zA-Z]*\+?|s[fv]\+?)$/

/** The commands that start a program, write a file, or wait for a person. */
const reachingOut = /^(?:!|o|out|w|write|s|e|edit|e[fv]|setenv|lo_\w+|password|prompt)$/

/** The commands that send the statement before them. */
const sending = /^(?:g|gx|gset|gexec|watch|crosstabview|;)$/

/** SQL that has been read and not yet sent. */
interface Buffered {
  readonly offset: number
  readonly text: string
}

class Interpreter {
  private readonly psql: Psql
  private readonly script: Script
  /** The absolute paths of the scripts that are being run, this one last. */
  private readonly running: ReadonlyArray<string>
  private readonly conditions = new Conditions()
  private buffer: Buffered | undefined
  private previous: Buffered | undefined

  constructor(psql: Psql, script: Script, including: ReadonlyArray<string>) {
    this.psql = psql
    this.script = script
    this.running = [...including, Path.resolve(script.path)]
  }

  async run(): Promise<void> {
    for (const item of splitScript(this.script.text)) {
      if (item.text.startsWith("\\")) {
        const command = parseCommand(item.text, this.psql.variables)
        const place = (): Place => placeIn(this.script, item.offset)
        if (this.conditions.follow(command, place, this.psql.load) || !this.conditions.active) continue
        if (/^(?:q|quit)$/.test(command.name)) return
        await this.obey(command, item, place)
      } else if (this.conditions.active) {
        const text = interpolate(item.text, item.tokens, item.offset, this.psql.variables)
        this.buffer = this.buffer ? { ...this.buffer, text: `${this.buffer.text}\n${text}` } : { ...item, text }
        if (!item.unfinished) await this.flush(item.data)
      }
    }
    await this.flush()
    this.conditions.finish()
  }

  private async send(text: string, offset: number, data?: string): Promise<Rows | undefined> {
    let rows: Rows | undefined
    // The value of a variable may hold several statements.
    for (const item of splitScript(text)) {
      const place = (lines: number): Place => placeIn(this.script, offset, lines)
      const statement = statementOf(item.text, place)
      rows = await runStatement(this.psql.load, item.data === undefined ? statement : { ...statement, data })
    }
    return rows
  }

  private async flush(data?: string): Promise<Rows | undefined> {
    const { buffer } = this
    if (buffer === undefined) return undefined
    this.previous = buffer
    this.buffer = undefined
    return this.send(buffer.text, buffer.offset, data)
  }

  private async obey(command: Command, item: ScriptItem, place: () => Place): Promise<unknown> {
    const { load, variables } = this.psql
    const { name } = command
    const [first, ...others] = command.args
    if (command.needsShell && name === "set") load.skippedRows ??= place()
    if (command.needsShell && name !== "copy") return load.skip(place(), neverRun)
    if (isInclude(command)) return this.include(command, place)
    if (sending.test(name)) return this.sendBuffer(command, item, place)
    if (name === "copy") return this.copy(command, item, place)
    if (name === "set") return first !== undefined && variables.set(first, others.join(""))
    if (name === "unset") return variables.delete(first ?? "")
    // The placeholders stand in for the environment.
    if (name === "getenv") return variables.has(others[0] ?? "") && variables.set(first!, variables.get(others[0]!)!)
    if (name === "cd")
      return (this.psql.folder = Path.isAbsolute(first ?? "") ? first! : Path.join(this.psql.folder, first ?? ""))
    if (/^(?:r|reset|gdesc)$/.test(name)) return (this.buffer = undefined)
    if (/^(?:c|connect)$/.test(name)) return reconnect(load.session)
    if (reachingOut.test(name)) return (first !== undefined || name === "!") && load.skip(place(), neverRun)
    return showing.test(name) || refuse(`${showPlace(place())}: the psql command \\${name} is not supported`)
  }

  private async include(command: Command, place: () => Place): Promise<void> {
    const path = includedPath(command, this.script.path, this.psql.folder)
    if (!isFile(path)) refuse(`${showPlace(place())}: there is no ${path} to include`)
    if (this.running.includes(Path.resolve(path))) refuse(`${showPlace(place())}: ${path} includes itself`)
    await new Interpreter(this.psql, readScript(path), this.running).run()
  }

  private async sendBuffer({ args, name, rest }: Command, { offset }: ScriptItem, place: () => Place): Promise<void> {
    // With nothing in the buffer, psql sends the previous statement again.
    this.buffer ??= this.previous
    const result = await this.flush()
    if (/^gx?$/.test(name) && rest.replace(/^\(.*?\)/, "") !== "") this.psql.load.skip(place(), neverRun)
    if (result === undefined) return
    if (name === "gexec") for (const text of result.rows.flat()) if (text !== null) await this.send(text, offset)
    if (name !== "gset") return
    if (result.rows.length !== 1) refuse(`${showPlace(place())}: \\gset needs one row, and got ${result.rows.length}`)
    result.rows[0]!.forEach((value, i) => {
      const variable = (args[0] ?? "") + result.columns[i]
      if (value === null) this.psql.variables.delete(variable)
      else this.psql.variables.set(variable, value)
    })
  }

  private async copy(command: Command, { data, offset }: ScriptItem, place: () => Place): Promise<unknown> {
    const source = copyFromFile(command, this.script.path, this.psql.folder)
    if (source === undefined) return this.send(`copy ${command.rest}`, offset, data)
    if (!isFile(source.path)) refuse(`${showPlace(place())}: there is no ${source.path} to copy from`)
    return this.send(source.statement, offset, readTextFile(source.path))
  }
}

export const runScript = (psql: Psql, script: Script): Promise<void> => new Interpreter(psql, script, []).run()
