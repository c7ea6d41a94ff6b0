/** Follows psql's `\if`, `\elif`, `\else` and `\endif` through one script. */
import { refuse } from "../../internal/core/refusal.ts"
import { type Place, showPlace } from "../report.ts"
import type { Load } from "../run/load.ts"
import type { Command } from "./variables.ts"

interface Block {
  readonly place: Place
  /** `waiting` until a branch is taken, and `done` after it. */
  state: "waiting" | "active" | "done"
}

/** psql takes any start of these words that is not ambiguous, and anything else as false. */
const holds = ({ args }: Command, place: Place, load: Load): boolean => {
  const value = args.join(" ")
  if (/^(?:t|tr|tru|true|y|ye|yes|on|1)$/i.test(value)) return true
  if (!/^(?:f|fa|fal|fals|false|no?|off?|0)$/i.test(value)) {
    load.warn(place, `${value} is neither true nor false, and was taken as false`)
  }
  return false
}

export class Conditions {
  private readonly blocks: Array<Block> = []

  get active(): boolean {
    return this.blocks.every(({ state }) => state === "active")
  }

  /** Whether the command was one of the four. */
  follow(command: Command, place: () => Place, load: Load): boolean {
    const { name } = command
    if (!["if", "elif", "else", "endif"].includes(name)) return false
    if (name === "if") this.blocks.push({ place: place(), state: this.active ? "waiting" : "done" })
    const block = this.blocks.at(-1) ?? refuse(`${showPlace(place())}: \\${name} has no \\if`)
    if (name === "endif") this.blocks.pop()
    else if (block.state !== "waiting") block.state = "done"
    else if (name === "else" || holds(command, place(), load)) block.state = "active"
    return true
  }

  finish(): void {
    const open = this.blocks.at(-1)
    if (open !== undefined) refuse(`${showPlace(open.place)}: \\if has no \\endif`)
  }
}
