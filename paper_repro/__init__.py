"""Reproductions of the papers, built on the public interface of reliability_tf."""
