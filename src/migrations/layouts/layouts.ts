/** Tells which tool a path belongs to. */
import type { Layout } from "../plan.ts"
import { dbmate } from "./dbmate.ts"
import { drizzle } from "./drizzle.ts"
import { flyway } from "./flyway.ts"
import { golangMigrate } from "./golangMigrate.ts"
import { goose } from "./goose.ts"
import { graphileMigrate } from "./graphileMigrate.ts"
import { plain } from "./plain.ts"
import { prisma } from "./prisma.ts"
import { rails } from "./rails.ts"
import { sqitch } from "./sqitch.ts"
import { supabase } from "./supabase.ts"

export interface Located {
  readonly layout: Layout
  readonly path: string
}

/** The surest sign first. What Drizzle writes into Supabase's folder is run by Supabase, with the files beside it. */
export const tools = [sqitch, graphileMigrate, rails, goose, dbmate, golangMigrate, supabase, drizzle, prisma, flyway]

export const locate = (given: string, among: ReadonlyArray<Layout> = tools): Located => {
  for (const layout of among) {
    const path = layout.locate(given)
    if (path !== undefined) return { layout, path }
  }
  return { layout: plain, path: given }
}
