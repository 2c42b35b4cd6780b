// Type-checked by test_generated_clients.py, beside `api.ts` from openapi-typescript.
import createClient from "openapi-fetch";
import type { paths } from "./api";

const client = createClient<paths>();

export async function median(series: number[]): Promise<number | undefined> {
  const { data, error } = await client.POST("/v1/fits", { body: { series } });
  if (error) throw new Error(error.detail);
  await client.POST("/v1/fits", { body: { series, model: data.result?.fitted_model } });
  // @ts-expect-error: a horizon is a number
  await client.POST("/v1/fits", { body: { series, horizon: "8" } });
  return data.result?.forecast[0].median;
}

export async function failures(values: number[]): Promise<number | undefined> {
  const made = await client.POST("/v1/batches", { body: { series: [{ id: "a", values }] } });
  const path = { id: made.data!.id };
  await client.GET("/v1/jobs/{id}/tables/{name}", {
    params: { path: { ...path, name: "forecast" }, query: { id: "a" } },
  });
  const { data } = await client.GET("/v1/jobs/{id}", { params: { path } });
  return data?.kind === "batch" ? data.result?.n_failed : undefined;
}
